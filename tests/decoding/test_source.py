"""A device that sends something else than the model was calibrated on."""

from pathlib import Path

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.calibration.checks import find_clocks
from myoctl.daemon.reader import Arrival
from myoctl.daemon.waiting import Waiting
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import Block, Stream
from myoctl.dsp.bookkeeping import bookkeeping
from myoctl.model.file import read_model

RELEASED = Path(__file__).parents[1] / "compatibility/0.2.0"
COUNTERS = {
    "count": lambda k: k,
    "byte": lambda k: k % 256,
    "four bits": lambda k: k % 16,
    "millis at a higher rate": lambda k: np.floor(k / 2.5),
    "seconds": lambda k: 81_234.5 + k / 1000,
    "micros": lambda k: 1000 * k + 4 * np.random.default_rng(0).integers(4, size=len(k)),
}


def after(decisions, seconds):
    return [each for each in decisions if each.time > seconds]


@pytest.mark.parametrize("scale", [1e-3, 1e-6])
def test_a_signal_in_a_smaller_unit_is_named_until_it_is_mended(model, day2, scale):
    decoder = StreamDecoder(model)
    weak = after(decoder.push(scale * day2.samples), 3)
    assert all((d.state, d.faults) == ("bad_signal", {"weak": []}) for d in weak[30:])
    assert not any(d.speed for d in weak)
    assert not any(d.faults for d in decoder.push(day2.samples)[20:])


@pytest.mark.parametrize(("name", "file"), [("envelope", "envelope"), ("armband", "day2")])
def test_a_released_model_names_it_too(name, file):
    samples = read_recording(RELEASED / f"{file}.edf").samples
    decisions = StreamDecoder(read_model(RELEASED / f"{name}.onnx")).push(1e-6 * samples)
    assert all(d.faults == {"weak": []} for d in after(decisions, 1))


def test_neither_a_quiet_day_nor_dead_leads_are_a_wrong_unit(model, day2):
    for scale in (0.2, 0):
        assert not any("weak" in d.faults for d in StreamDecoder(model).push(scale * day2.samples))


@pytest.mark.parametrize("counter", COUNTERS.values(), ids=COUNTERS)
def test_a_counter_is_named_as_one_and_left_out(model, day2, counter):
    samples = day2.samples[:6000].copy()
    samples[:, 0] = counter(np.arange(6000.0))
    decoder = StreamDecoder(model)
    for d in after(decoder.push(samples), 3):
        assert (d.faults, d.bad_channels) == ({"counter": [1]}, [1])
    assert not decoder.push(day2.samples[:4000])[-1].bad_channels


def test_the_limits_of_a_plot_are_not_blamed_on_a_lead(model, day2):
    samples = day2.samples[:4000].copy()
    samples[:, 0] = 0
    assert StreamDecoder(model).push(samples)[-1].faults == {"flat": [1]}
    samples[:, 1] = 1000
    assert StreamDecoder(model).push(samples)[-1].faults == {"constant": [1, 2]}


@pytest.mark.parametrize(
    ("columns", "faults"),
    [
        ([0, 1000], {"constant": [1, 2]}),
        ([0, 1023], {"constant": [1, 2]}),
        ([np.arange(500)], {"counter": [1]}),
        ([1023], {"flat": [1]}),
    ],
)
def test_both_are_named_before_there_is_a_model(columns, faults):
    value = np.random.default_rng(0).normal(512, 20, 500).round()
    rows = np.column_stack(np.broadcast_arrays(*columns, value))
    waiting = Waiting(0.3, lambda: 0.0)
    waiting.connect(Stream(500, ["a"] * rows.shape[1], ""))
    waiting.take(Arrival(Block(rows), 0.0))
    assert waiting.tick()[0].faults == faults
    assert [each.channel + 1 for each in find_clocks(rows)] == (
        [] if "flat" in faults else next(iter(faults.values()))
    )


def test_the_onset_of_an_envelope_is_no_counter():
    assert bookkeeping(1 - np.exp(-np.linspace(0, 0.4, 25))[None]) == {}
