"""The real BrainFlow and the real pylsl."""

import sys
import threading
import time
from pathlib import Path

import numpy as np
import pylsl
import pytest

import labchart_bridge
from myoctl import InputError
from myoctl.client import Subscriber
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import LinkError
from myoctl.drivers.registry import make_driver
from myoctl.simulation.arm import Arm, record_session
from tests.drivers.rigs import emulated, joined, noise, read_blocks, rig_of
from tests.helpers import (
    CLASSES,
    UNHURRIED,
    assert_refused,
    finish,
    free_port,
    receive_until,
    trained,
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
    [("cytn", "Did you mean 'cyton'"), ("cyton_wifi", "ip_address"), ("-1,fil=x", "'file'")],
)
def test_brainflow_mistakes(address, message):
    with pytest.raises(InputError, match=message):
        make_driver(f"brainflow:{address}")


def outlet(name, kind, units="mV", channels=2):
    info = pylsl.StreamInfo(name, kind, channels, 1000, "int16", "")
    info.set_channel_units(units)
    return pylsl.StreamOutlet(info)


def test_lsl_by_type_with_its_units_and_whatever_its_timestamps():
    kind = f"kind{free_port()}"
    source = outlet("it's mine", kind, ["mV", "microvolts"])
    with make_driver(f"lsl:type={kind}") as driver:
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
        ("brainflow", "ImportError", "pip install brainflow"),
        ("brainflow", "OSError", "from source"),
    ],
)
def test_a_missing_library_gives_its_remedy(start, tmp_path, package, failure, remedy):
    (tmp_path / f"{package}.py").write_text(f"raise {failure}")
    device = "lsl:x" if package == "pylsl" else "brainflow:synthetic"
    command = [sys.executable, "-m", "myoctl"]  # -m puts the folder first on the path
    assert_refused(
        finish(start("record", "--device", device, "--out", "x.bdf", command=command)), remedy
    )
    assert remedy in finish(start("devices")).out


class StandInForLabChart:
    def __init__(self):
        self.SamplingRecord, self.length = 2, 500

    def GetRecordSecsPerTick(self, record):
        return 0.001

    def GetUnits(self, channel, block):
        return "mV"

    def GetRecordLength(self, record):
        assert record == 2
        return self.length

    def GetChannelData(self, flags, channel, block, start, count):
        assert (flags, block) == (1, 3)
        assert start + count - 1 <= self.length
        return [channel * tick for tick in range(start, start + count)]


def test_the_bridge_sends_each_new_sample_once():
    document = StandInForLabChart()
    follower = labchart_bridge.Follower(document, [1, 3])
    assert follower.new_rows() == []
    document.length = 502
    assert (follower.new_rows(), follower.new_rows()) == ([(501, 1503), (502, 1506)], [])
    document.length = 9000
    with pytest.raises(LookupError, match="behind"):
        follower.new_rows()


def test_the_powerlab_profile_reads_the_bridge():
    document = StandInForLabChart()

    def bridge():
        with pytest.raises(LookupError, match="ended"):
            labchart_bridge.bridge_one_block(document, [1, 2], "LabChart")

    thread = threading.Thread(target=bridge, daemon=True)
    thread.start()
    time.sleep(0.2)
    with make_driver("powerlab") as driver:
        document.length += 3
        assert joined(read_blocks(driver, 3))[:, 1].tolist() == [1002e3, 1004e3, 1006e3]
        document.SamplingRecord = -1
        thread.join()
        with pytest.raises(LinkError):
            read_blocks(driver, 1)
