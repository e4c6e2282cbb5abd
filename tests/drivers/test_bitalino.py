"""BITalino: known frames, its inputs, a device that was left on, and the vendor's client."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoctl import InputError
from myoctl.drivers.base import Expected
from myoctl.drivers.bitalino import BitalinoParser, counter_of
from myoctl.drivers.registry import make_driver
from myoctl.emulators.bitalino import frame
from myoctl.simulation.arm import Arm, record_session
from tests.drivers.rigs import (
    at_once,
    emulated,
    first_rows,
    joined,
    noise,
    own_profile,
    read_blocks,
    rig_of,
)
from tests.drivers.test_parsers import losses
from tests.helpers import CLASSES, trained

RIG = rig_of("bitalino")._replace(channels=6)
SENT = noise(RIG, 1).clip(-1600, 1600)


@pytest.mark.parametrize(
    ("counts", "known"),
    [
        ([7], "1c0052"),
        ([512, 300], "2c01085b"),
        ([5, 6, 7], "c0010614005a"),
        ([1, 2, 1023, 512], "00e0ff02040056"),
    ],
)
def test_frames_that_the_vendors_client_reads(counts, known):
    following = b"".join(frame(counter, counts) for counter in (6, 7, 8))
    blocks = BitalinoParser(len(counts), 1).feed(bytes.fromhex(known) + following)
    assert (joined(blocks) + 512).tolist() == [counts] * 4


def test_a_damaged_bit_loses_its_frame_and_no_other():
    frames = [frame(k, [500 + k, 512]) for k in range(12)]
    for bit in range(32):
        damaged = (int.from_bytes(frames[5]) ^ 1 << bit).to_bytes(4)
        assert counter_of(damaged) is None
        blocks = BitalinoParser(2, 1).feed(b"".join([*frames[:5], damaged, *frames[6:]]))
        assert (joined(blocks)[:, 0] + 12).tolist() == [*range(5), *range(6, 12)]
        assert losses(blocks) == [(5, 1, True)]


def test_the_vendors_client_reads_the_emulator():
    vendor = pytest.importorskip("bitalino", reason="needs pip install --no-deps bitalino")
    with emulated(RIG, SENT) as (emulation, _):
        device = vendor.BITalino(str(Path(emulation.address).resolve()), timeout=30)
        device.start(1000, [0, 1, 2, 3, 4, 5])
        rows = device.read(40)
        device.stop()
        device.close()
    assert device.isBitalino52
    counts = (SENT[:40] / 3300 * 1024).round() + 512
    assert rows[:, 0].tolist() == [k % 16 for k in range(40)]
    assert rows[:, 5:].tolist() == np.c_[counts[:, :4], counts[:, 4:] // 16].tolist()


def test_which_inputs_it_asks_for(tmp_path):
    def check(case):
        name, expected, rate, inputs, gain = case
        with (
            emulated(RIG, SENT, gain=gain) as (emulation, _),
            make_driver(f"{name}:{emulation.address}", expected) as driver,
        ):
            assert driver.stream.channels == [f"A{number}" for number in inputs]
            assert driver.stream.rate == rate
            rows = joined(read_blocks(driver, 5))[:5]
            assert emulation.amplifier.rate == rate
        np.testing.assert_allclose(rows, SENT[:5, np.array(inputs) - 1], atol=1620 / gain)

    mine = own_profile(tmp_path, "bitalino", inputs=[6, 2], gain=500)
    cases = [
        ("bitalino", Expected(), 1000, [1, 2, 3, 4], 1000),
        ("bitalino", Expected(100, 2, ("EMG 1", "EMG 2")), 100, [1, 2], 1000),
        ("bitalino", Expected(1000, 3, ("A5", "EMG A1", "A3")), 1000, [1, 3, 5], 1000),
        (mine, Expected(), 1000, [2, 6], 500),
    ]
    at_once(check, cases)


@pytest.mark.parametrize("picks", [None, [1, 2]])
def test_a_model_of_counts_from_opensignals_gets_counts(picks, caplog):
    session = record_session(Arm(2), CLASSES[-2:], 2, 0.5)
    model = trained(replace(session, channels=["A2", "A3"], unit="")).model
    with emulated(RIG, SENT) as (_, device):
        stream, rows = first_rows(device, picks=picks, model=model)
    assert (stream.channels, stream.unit) == (["A2", "A3"], "")
    assert rows.tolist() == ((SENT[:20, 1:3] / 3300 * 1024).round() + 512).tolist()
    assert "scales differ" not in caplog.text


def test_six_bits_are_too_few():
    with pytest.raises(InputError, match="at most 4 inputs"):
        make_driver("bitalino:port", Expected(1000, 6)).open()


def test_one_that_was_left_on_is_stopped_and_an_idle_ones_battery_is_left_alone():
    def check(quirks):
        with emulated(RIG, SENT, loop=True, **quirks) as (emulation, device):
            with make_driver(device) as driver:
                assert not losses(read_blocks(driver, 50))
                amplifier = emulation.amplifier
            assert amplifier.battery_threshold is None

    old = {"version": "BITalinoV3.1", "left_on": b"\xfd"}
    at_once(check, [{}, {"left_on": b"\x0d"}, old, {"left_on": b"\x03\x0d"}])
