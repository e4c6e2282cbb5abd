import logging

import numpy as np
import pytest
from scipy import signal

from myoctl.dsp.ring import RingBuffer
from myoctl.dsp.windows import Windower
from myoctl.model.recipe import amend, load_recipe
from myoctl.training.filter_design import design_framing
from myoctl.training.limits import learn_health


def front_end(x, rate, **filter_settings):
    recipe = amend(load_recipe("default"), {"filter": filter_settings}, "test")
    framing = design_framing(recipe, rate, [x])
    windower = Windower(framing, learn_health([x], framing, ["a", "b"]))
    return framing, np.array([window.copy() for window, _ in windower.push(x)])


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=(n, 2))


def hum(n, rate, hz):
    return np.sin(2 * np.pi * hz * np.arange(n) / rate + 1)[:, None]


def test_ring_buffer_holds_the_newest_samples():
    random = np.random.default_rng(0)
    ring, everything = RingBuffer(3, 17), np.zeros((3, 17))
    for n in random.integers(0, 18, 200):
        block = random.normal(size=(3, n))
        ring.write(block)
        everything = np.hstack([everything, block])
        np.testing.assert_array_equal(ring.window(), everything[:, -17:])


@pytest.mark.parametrize("rate", [100, 200, 1925.926, 10_000])
def test_windows_equal_one_scipy_call_once_settled(rate):
    x = noise(round(6 * rate))
    framing, windows = front_end(x, rate)
    assert (framing.window, framing.step) == (round(rate / 4), round(rate / 10))
    assert len(windows) == (len(x) - framing.window) // framing.step + 1
    start = (len(windows) - 1) * framing.step
    expected = signal.sosfilt(framing.sos, x.T)[:, start : start + framing.window]
    np.testing.assert_allclose(windows[-1], expected, atol=1e-8)


@pytest.mark.parametrize("hz", [50, 60])
def test_a_large_offset_and_hum_leave_no_trace_from_the_first_window(hz):
    quiet = noise(4000)
    framing, windows = front_end(quiet + 75_000 + 500 * hum(4000, 2000, hz), 2000)
    assert framing.mains_hz == hz
    np.testing.assert_allclose(windows, front_end(quiet, 2000, mains_hz=hz)[1], atol=1e-6)


def test_the_band_is_20_to_400_hz():
    framing, _ = front_end(noise(4000), 2000, mains_hz=0, order=4)
    gain = abs(signal.sosfreqz(framing.sos, [5, 20, 100, 400, 900], fs=2000)[1])
    np.testing.assert_allclose(gain, [0, 0.5**0.5, 1, 0.5**0.5, 0], atol=0.01)


def test_a_low_rate_lowers_the_upper_edge_and_says_so_if_it_was_chosen(caplog):
    with caplog.at_level(logging.WARNING):
        framing, _ = front_end(noise(1000), 200)
        assert (framing.band_hz, caplog.text) == ((20, 100), "")
        front_end(noise(1000), 200, high_hz=300)
    assert "lowered from 300 Hz to half the rate, 100 Hz" in caplog.text
