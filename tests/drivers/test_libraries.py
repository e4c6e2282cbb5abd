"""The real BrainFlow and the real pylsl."""

import signal
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np
import pylsl
import pytest
from brainflow.board_shim import BoardIds, BoardShim

import labchart_bridge
from myoctl import InputError
from myoctl.client import Subscriber
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import Expected, LinkError
from myoctl.drivers.registry import make_driver
from myoctl.emulators.emulation import Fault
from myoctl.simulation.arm import Arm, record_session
from tests.drivers.rigs import emulated, first_rows, joined, noise, read_blocks, rig_of
from tests.helpers import (
    CLASSES,
    UNHURRIED,
    assert_refused,
    cli,
    finish,
    free_port,
    receive_until,
    trained,
    wait_for,
)


@pytest.mark.parametrize(("name", "board"), [("cyton", "0"), ("cyton-daisy", "cyton_daisy")])
def test_brainflow_reads_the_cyton_emulator_to_the_same_values(name, board):
    sent, read = noise(rig_of(name), 0.4), []
    for prefix in (name, f"brainflow:{board}"):
        with (
            emulated(rig_of(name), sent, loop=True) as (emulation, _),
            make_driver(f"{prefix}:{Path(emulation.address).resolve()}") as driver,
        ):
            blocks = read_blocks(driver, len(sent))
        read.append(joined(blocks)[: len(sent)])
        assert not any(block.lost for block in blocks)
    np.testing.assert_allclose(read[0], read[1], rtol=1e-6)


def test_brainflows_synthetic_board():
    driver = make_driver("brainflow:synthetic")
    assert len(driver.read(0.01).samples) == 0
    for _ in range(2):
        with driver:
            assert (driver.open().rate, joined(read_blocks(driver, 20)).shape[1]) == (250, 16)
        driver.close()


def test_the_daemon_on_brainflows_playback_agrees_with_predict(start, tmp_path):
    model = trained(record_session(Arm(rate=250), CLASSES, 2, 2)).model
    samples = record_session(Arm(rate=250, day=2), CLASSES[:2], 1, 0.5).samples
    table = np.zeros((len(samples), 24))
    table[:, 0], table[:, 1:9] = np.arange(len(samples)) % 256, samples
    table[:, 22] = 1e9 + np.arange(len(samples)) / 250
    np.savetxt(tmp_path / "x.csv", table, "%.6f", "\t")
    (tmp_path / "m.onnx").write_bytes(model.data)
    expected = {d.sample: d.raw_label for d in StreamDecoder(model).push(samples)}
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    device = "brainflow:playback_file,file=x.csv,master_board=cyton"
    with Subscriber(endpoint, newest_only=False) as subscriber:
        start("run", "--model", "m.onnx", "--device", device, "--publish", endpoint, *UNHURRIED)
        live = [
            d for d in receive_until(subscriber, lambda d: d.sample >= max(expected)) if d.raw_label
        ]
    assert len(live) > 20
    assert [d.raw_label for d in live] == [expected[d.sample] for d in live]


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("cytn", "Did you mean 'cyton'"),
        ("cyton_wifi", "ip_address"),
        ("-1,fil=x", "'file'"),
        ("biolistener", "ip_address"),
        ("crown,ip_address=127.0.0.1", "serial_number"),
        ("notion_2", "serial_number"),
    ],
)
def test_brainflow_mistakes(address, message):
    with pytest.raises(InputError, match=message):
        make_driver(f"brainflow:{address}")


def test_a_crown_is_chosen_by_its_serial_number_alone():
    assert make_driver("brainflow:crown,serial_number=abc")._parameters.serial_number == "abc"


def test_a_board_that_this_build_cannot_run_is_not_tried_again():
    with pytest.raises(InputError, match="cannot run") as refusal:
        make_driver("brainflow:gforce_pro").open()
    assert not isinstance(refusal.value, LinkError)


@pytest.mark.parametrize(
    ("board", "value", "unit"),
    [("ant_neuro_ee_410", 250, "uV"), ("gforce_pro", 0.00025, ""), ("cyton", 0.00025, "uV")],
)
def test_brainflows_boards_differ_in_their_units(tmp_path, board, value, unit):
    facts = BoardShim.get_board_descr(BoardIds[f"{board.upper()}_BOARD"])
    table = np.full((40, facts["num_rows"]), 0.00025)
    table[:, 0], table[:, facts["timestamp_channel"]] = np.arange(40), 1e9 + np.arange(40) / 500
    np.savetxt(tmp_path / "x.csv", table, "%.6f", "\t")
    stream, rows = first_rows(f"brainflow:playback_file,file={tmp_path}/x.csv,master_board={board}")
    assert stream.unit == unit
    np.testing.assert_allclose(rows, value)


def test_brainflow_needs_no_pkg_resources(start):
    script = (
        "import sys; sys.modules['pkg_resources'] = None; from myoctl.cli.main import main; "
        "sys.exit(main('record --device brainflow:synthetic --out x.bdf --seconds 0.1'.split()))"
    )
    assert finish(start(command=[sys.executable, "-c", script])).status == 0


def test_lsl_units_as_powers_of_ten():
    name = f"powers{free_port()}"
    source = outlet(name, "EMG", [-3, -6, 0], channels=3)
    with make_driver(f"lsl:{name}") as driver:
        wait_for(source.have_consumers)
        source.push_sample([2, 2, 2])
        assert joined(read_blocks(driver, 1)).tolist() == [[2000, 2, 2]]
        assert driver.stream.unit == "uV"


def test_an_lsl_stream_with_no_rate_keeps_seconds_of_backlog():
    name = f"irregular{free_port()}"
    source = outlet(name, "EMG", "uV", rate=0)
    with make_driver(f"lsl:{name}", Expected(2000)) as driver:
        wait_for(source.have_consumers)  # which may come after the inlet has opened
        source.push_chunk([[k, k] for k in range(3000)])
        wait_for(lambda: driver._inlet.samples_available() == 3000)
        assert joined(read_blocks(driver, 3000))[:, 0].tolist() == list(range(3000))


def test_the_emulators_outlet_is_cut_in_mid_flow_and_is_back_after_a_crash():
    """Destroying an outlet just after a push can crash liblsl, so its process ends instead."""
    rig = rig_of("lsl")
    with emulated(rig, noise(rig, 1), loop=True) as (emulation, device):
        driver, processes = make_driver(device), []

        def is_open():
            with suppress(LinkError):
                return driver.open()

        def cut():
            emulation.request(Fault("disconnect", 0.01))

        for end_it in (cut, lambda: processes[-1].kill(), cut):
            wait_for(is_open)
            with driver, pytest.raises(LinkError):
                read_blocks(driver, 10)
                processes.append(emulation.end._process)
                end_it()
                read_blocks(driver, 1e9)
    assert [each.returncode for each in processes] == [0, -signal.SIGKILL, 0]


def outlet(name, kind, units="mV", channels=2, rate=1000):
    info = pylsl.StreamInfo(name, kind, channels, rate, "int16", "")
    info.set_channel_units(units)
    return pylsl.StreamOutlet(info)


def test_lsl_by_type_with_its_units_and_whatever_its_timestamps():
    kind = f"kind{free_port()}"
    source = outlet("it's mine", kind, ["mV", "microvolts"])
    with make_driver(f"lsl:type={kind}") as driver:
        wait_for(source.have_consumers)
        for value in range(5):
            source.push_sample([value, value], timestamp=42)
        blocks = read_blocks(driver, 5)
    assert joined(blocks).tolist() == [[1000 * value, value] for value in range(5)]
    assert not any(block.gap for block in blocks)
    other = outlet("another", kind)
    with pytest.raises(LinkError, match="Several"):
        make_driver(f"lsl:{kind}").open()
    with pytest.raises(LinkError, match=r"Found:.*'another'"):
        make_driver("lsl:absent").open()
    del other


@pytest.mark.parametrize(
    ("package", "failure", "remedy"),
    [
        ("pylsl", "ImportError", "pip install pylsl"),
        ("pylsl", "RuntimeError", "PYLSL_LIB"),
        ("brainflow", "ImportError(name='brainflow')", "not installed: pip install brainflow"),
        ("brainflow", "ImportError('no six', name='six')", "installed but fails to load (no six)"),
        ("brainflow", "OSError", "from source"),
    ],
)
def test_a_missing_library_gives_its_remedy(monkeypatch, tmp_path, package, failure, remedy):
    (tmp_path / f"{package}.py").write_text(f"raise {failure}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, package)
    device = "lsl:x" if package == "pylsl" else "brainflow:synthetic"
    assert_refused(cli("record", "--device", device, "--out", tmp_path / "x.bdf"), remedy)
    assert remedy in cli("devices").out


class StandInForLabChart:
    def __init__(self):
        self.SamplingRecord, self.length, self.behind = 2, 500, {}

    def GetRecordSecsPerTick(self, record):
        return 0.001

    def GetUnits(self, channel, block):
        return "mV"

    def GetRecordLength(self, record):
        assert record == 2
        return self.length

    def GetChannelData(self, flags, channel, block, start, count):
        assert (flags, block) == (1, 3)
        last = self.length - self.behind.get(channel, 0)
        ticks = range(start, last + 1 if count == -1 else start + count)
        return tuple(channel * tick if tick <= last else np.nan for tick in ticks) or None


def test_the_bridge_sends_each_new_sample_once():
    document = StandInForLabChart()
    follower = labchart_bridge.Follower(document, [1, 3])
    assert follower.new_rows() == []
    document.length = 502
    assert (follower.new_rows(), follower.new_rows()) == ([(501, 1503), (502, 1506)], [])
    document.length, document.behind = 505, {3: 2}
    assert (follower.new_rows(), follower.new_rows()) == ([(503, 1509)], [])
    document.behind = {}
    assert follower.new_rows() == [(504, 1512), (505, 1515)]
    document.length = 9000
    with pytest.raises(LookupError, match="behind"):
        follower.new_rows()


def test_the_powerlab_profile_reads_the_bridge(monkeypatch):
    document, outlets = StandInForLabChart(), []

    class Outlet(pylsl.StreamOutlet):
        def __init__(self, info):
            super().__init__(info)
            outlets.append(weakref.ref(self))  # the bridge must still be the one to end it

    monkeypatch.setattr(pylsl, "StreamOutlet", Outlet)

    def bridge():
        with pytest.raises(LookupError, match="ended"):
            labchart_bridge.bridge_one_block(document, [1, 2], "LabChart")

    thread = threading.Thread(target=bridge, daemon=True)
    thread.start()
    wait_for(lambda: outlets)
    with make_driver("powerlab") as driver:
        wait_for(lambda: outlets[0]().have_consumers())
        document.length += 3
        assert joined(read_blocks(driver, 3))[:, 1].tolist() == [1002e3, 1004e3, 1006e3]
        document.SamplingRecord = -1
        thread.join()
        with pytest.raises(LinkError):
            read_blocks(driver, 1)
