"""What every driver must do, through real sockets, pseudo-terminals, FIFOs and LSL."""

import math
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoctl import InputError, read_recording
from myoctl.base.toml import shipped
from myoctl.client import Subscriber
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers import wire
from myoctl.drivers.base import Expected, LinkError
from myoctl.drivers.registry import DRIVERS, PACKAGE, load_profile, make_driver
from myoctl.drivers.source import Source
from myoctl.emulators.emulation import AMPLIFIERS, Fault
from myoctl.simulation.arm import Arm, Routine, record_session
from tests.drivers.rigs import ONE_EACH, RIGS, at_once, emulated, joined, noise, read_blocks, rig_of
from tests.helpers import CLASSES, UNHURRIED, Processes, receive_until, trained, wait_for


def test_every_driver_has_a_profile_and_every_wire_a_rig():
    assert {load_profile(name)[1].driver for name in shipped(PACKAGE)} == set(DRIVERS)
    assert {load_profile(rig.name)[1].driver for rig in RIGS} == set(AMPLIFIERS)
    assert set(DRIVERS) - set(AMPLIFIERS) == {"replay", "sim", "brainflow"}


@pytest.fixture(scope="module", params=["real", "simulated"])
def emg(request):
    if request.param == "simulated":
        samples = Routine(Arm(16)).read(3000)[1000:]
        return samples - samples.mean(axis=0)
    samples = read_recording(request.getfixturevalue("data") / "3dc/s02/test/block2.edf").samples
    samples = np.hstack([samples[4000:6000], samples[14_000:16_000]])
    return samples * (4000 / np.abs(samples).max())


@pytest.mark.slow("a large extra")
def test_samples_come_out_within_one_count(emg, monkeypatch):
    monkeypatch.setattr(wire, "JITTER_S", math.inf)  # an emulator that is held up loses nothing
    at_once(lambda rig: carries(rig, emg[: round(0.3 * rig.rate), : rig.channels] * rig.gain), RIGS)


def carries(rig, sent):
    with emulated(rig, sent) as (emulation, device):
        driver = make_driver(device, Expected(rig.rate, rig.channels))
        assert len(driver.read(0.01).samples) == 0
        driver.close()
        stream = driver.open()
        assert driver.open() is stream
        blocks = read_blocks(driver, len(sent))
        assert len(driver.read(0.02).samples) == 0
        driver.close()
        driver.close()
        if rig.name not in ("serial-text", "lsl"):  # these take no commands
            wait_for(lambda: not emulation.amplifier.streaming)
    assert stream.rate == pytest.approx(rig.rate)
    assert stream.unit == ("" if rig.name in ("serial-text", "chords", "myo") else "uV")
    assert joined(blocks).shape == (len(sent), len(stream.channels))
    assert np.abs(joined(blocks)[:, : rig.channels] - rig.zero - sent).max() <= rig.count
    assert not any(block.lost or block.gap for block in blocks)


@pytest.mark.slow("a large extra")
def test_a_broken_link_is_an_error_and_opens_again():
    at_once(breaks_and_opens_again, ONE_EACH)


def breaks_and_opens_again(rig):
    with emulated(rig, noise(rig, 1), loop=True) as (emulation, device):
        driver = make_driver(device, Expected(rig.rate, rig.channels))
        with driver:
            read_blocks(driver, 10)
            emulation.request(Fault("disconnect", 0.01))
            with pytest.raises(LinkError):
                read_blocks(driver, 1e9)

        def reopened():
            try:
                return driver.open()
            except LinkError:
                return None

        wait_for(reopened)
        with driver:
            assert len(joined(read_blocks(driver, 10))) >= 10


@cache
def two_days(channels, rate, gain):
    """A model, a later signal, and what the one decides on the other."""

    def taken(day, *plan):
        recording = record_session(Arm(channels, rate, day=day), *plan)
        samples = (recording.samples - recording.samples.mean(axis=0)) * gain
        return replace(recording, samples=samples)

    model, later = trained(taken(1, CLASSES, 2, 2)).model, taken(2, CLASSES[:2], 1, 0.5).samples
    later = later if gain > 0.2 else later.round()  # as the Myo's few bits will
    return model, later, {d.sample: d.raw_label for d in StreamDecoder(model).push(later)}


# The real daemon, but for two things. Its device is absent until the file `go` is there. And it
# takes no silence for a loss, nor any pace for a wrong rate: a busy machine holds up an emulator.
PATIENT_DAEMON = """
import math, os, sys
from myoctl.cli.main import main
from myoctl.drivers import base, timing, wire

def open_when_told(driver, really=base.Driver.open):
    if not os.path.exists("go"):
        raise base.LinkError("Not yet.")
    return really(driver)

base.Driver.open, wire.JITTER_S, timing.STRETCH_S = open_when_told, math.inf, math.inf
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow("a large extra")
def test_the_daemon_agrees_with_predict(tmp_path):
    # Trained first, so that no emulator is kept waiting.
    days = {rig: two_days(rig.channels, rig.rate, min(6 * rig.gain, 1)) for rig in ONE_EACH}

    def check(rig):
        model, later, expected = days[rig]
        (folder := tmp_path / str(rig)).mkdir()
        (folder / "model.onnx").write_bytes(model.data)
        with emulated(rig, later) as (_, device), Processes(folder) as processes:
            endpoint = f"ipc://{processes.homes['XDG_RUNTIME_DIR']}/decisions"
            options = ["--publish", endpoint, "--channels", f"1-{rig.channels}", *UNHURRIED]
            run = "run", "--model", "model.onnx", "--device", device, *options
            daemon = processes.start(*run, command=[sys.executable, "-c", PATIENT_DAEMON])
            with Subscriber(endpoint, newest_only=False) as subscriber:
                receive_until(subscriber, lambda _: True)  # so it will miss no decision
                (folder / "go").touch()
                live = receive_until(
                    subscriber, lambda d: d.sample >= max(expected) or d.state == "stopping"
                )
            assert live[-1].state != "stopping", daemon.stderr.read()
        assert {d.sample: d.raw_label for d in live if d.raw_label} == expected

    at_once(check, ONE_EACH)


def losses_of(rig, drops, seconds):
    with emulated(rig, noise(rig, seconds + 0.4)) as (emulation, device):
        for at, samples in drops:
            emulation.request(Fault("drop", samples, at))
        with Source(device, rate=rig.rate) as source:
            source.open()
            losses = [(b.lost, b.gap) for b in read_blocks(source, seconds * rig.rate) if b.lost]
    assert source.lost == sum(lost for lost, _ in losses)
    return losses


@pytest.mark.slow
def test_lost_samples_are_counted_and_a_long_loss_is_a_gap():
    def check(name):
        losses = losses_of(rig_of(name), [(0.2, 1), (0.4, 12), (0.7, 256)], 2)
        assert losses == [(1, False), (12, True), (256, True)]

    at_once(check, ["sessantaquattro", "quattrocento", "curry", "cyton", "chords", "bagnoli"])


def test_whole_turns_of_a_short_counter_are_told_from_the_silence():
    def check(case):
        rig, turn = rig_of(case[0]), case[1]
        half_a_second = round(rig.rate / 2 / turn) * turn
        short, longer, *turns = losses_of(rig, [(0.1, 2), (0.2, 6), (0.3, half_a_second)], 1.2)
        assert (short, longer) == ((2, False), (6, True))
        assert turns[0] == (pytest.approx(half_a_second, rel=0.6), True)

    at_once(check, [("myo", 8), ("bitalino", 16)])


def test_samples_that_are_only_late_are_not_taken_for_lost():
    def check(rig):
        with emulated(rig, noise(rig, 1)) as (emulation, device), make_driver(device) as driver:
            emulation.request(Fault("stall", 0.4, 0.1))
            blocks = read_blocks(driver, 0.7 * rig.rate)
        assert not any(block.lost or block.gap for block in blocks)

    at_once(check, [rig_of("myo"), rig_of("bitalino")])


def test_bursts_give_the_same_decisions_as_smooth_input(model, day2):
    rig, sent = rig_of("curry"), day2.samples[:2000].astype(np.float32).astype(float)
    with emulated(rig, sent) as (emulation, device), Source(device, model=model) as source:
        for at in (0.1, 0.7, 1.3):
            emulation.request(Fault("stall", 0.5, at))
        source.open()
        blocks, decoder = read_blocks(source, len(sent)), StreamDecoder(model)
    assert not any(block.gap for block in blocks)
    assert [d for b in blocks for d in decoder.push(b.samples)] == StreamDecoder(model).push(sent)


def test_a_quarter_of_the_rate_is_refused_with_the_measured_rate(model, day2):
    rig = rig_of("serial-text")._replace(rate=250)
    with emulated(rig, day2.samples) as (_, device), Source(device, model=model) as source:
        source.open()
        with pytest.raises(InputError, match=r"delivers 2[3-6]\d samples a second, where 1000"):
            read_blocks(source, 1e9)


@pytest.mark.parametrize("rectified", [True, False])
def test_a_rectified_signal_is_refused_but_an_unsigned_one_works(model, day2, rectified):
    centred = day2.samples[500:900] - day2.samples.mean(axis=0)
    sent = np.abs(centred) if rectified else centred + 2048
    assert sent.min() >= 0
    rig = rig_of("serial-text")._replace(rate=1000)
    with emulated(rig, sent) as (_, device), Source(device, model=model) as source:
        source.open()
        if rectified:
            with pytest.raises(InputError, match="rectified"):
                read_blocks(source, len(sent))
        else:
            assert (
                StreamDecoder(model).push(joined(read_blocks(source, len(sent))))[0].label
                == "close"
            )
