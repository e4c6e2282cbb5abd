from dataclasses import replace

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.health import raw_statistics
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import CLASSES, gripping, trained

FAULTS = {
    "zero": lambda x: 0 * x,
    "stuck": lambda x: np.full_like(x, x[0]),
    "railed": lambda x: np.full_like(x, 187_500),
    "rail to rail": lambda x: 187_500 * np.sign(np.sin(np.arange(len(x)) * 0.314 + 0.1)),
    "clipped": lambda x: np.clip(x, *np.percentile(x, [40, 60])),
    "nan": lambda x: np.nan * x,
    "inf": lambda x: np.inf + x,
}


def grip(seconds, gesture="close"):
    return gripping(gesture).read(1000 * seconds)


def test_raw_statistics_against_numpy():
    windows = np.random.default_rng(0).integers(0, 3, (50, 37)).astype(float)
    for x, statistics in zip(windows, raw_statistics(windows), strict=True):
        longest = np.diff(np.flatnonzero(np.diff(x, prepend=9, append=9))).max()
        assert list(statistics) == [np.ptp(x), longest, np.isin(x, [x.min(), x.max()]).sum()]


@pytest.mark.parametrize("recipe", ["default", "armband", "hudgins", "norgaard-emg"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_named_left_out_and_taken_back(day1, recipe, fault):
    model, healthy = trained(day1, recipe).model, grip(4)
    for channel, start in [(1, 1003), (4, 1040), (7, 1049)]:
        samples = healthy.copy()
        samples[start:2500, channel] = FAULTS[fault](samples[start:2500, channel])
        decisions = StreamDecoder(model).push(samples)
        assert {d.label for d in decisions} <= {"close", None}
        during = [d for d in decisions if 1400 < d.sample <= 2500]
        assert {(d.label, *d.bad_channels) for d in during} == {("close", channel + 1)}
        assert {(d.label, *d.bad_channels) for d in decisions if d.sample > 2800} == {("close",)}


def test_what_a_bad_channel_holds_has_no_effect(model):
    a, b = grip(1), grip(1)
    a[:, 2], b[:, 2] = np.nan, 187_500
    from_a, from_b = StreamDecoder(model).push(a), StreamDecoder(model).push(b)
    assert (from_a[-1].faults, from_b[-1].faults) == ({"not_finite": [3]}, {"flat": [3]})
    assert [replace(d, faults={}) for d in from_a] == [replace(d, faults={}) for d in from_b]


@pytest.mark.parametrize(("lost", "state"), [(3, "ok"), (4, "bad_signal")])
def test_too_few_channels_stop_the_limb(model, lost, state):
    samples = grip(1)
    samples[:, -lost:] = 0
    last = StreamDecoder(model).push(samples)[-1]
    assert (last.state, len(last.bad_channels), last.speed > 0) == (state, lost, state == "ok")


@pytest.mark.parametrize("microvolts_a_count", [8, 40])
@pytest.mark.slow
def test_a_quiet_coarse_channel_at_rest_is_not_dead(microvolts_a_count):
    def coarse(day):
        arm = Arm(rate=200, day=day, mains_hz=0)
        session = record_session(arm, CLASSES, 2, 4)
        counts = (session.samples - np.median(session.samples, axis=0)) / microvolts_a_count
        return replace(session, samples=counts.round())

    decoder = StreamDecoder(trained(coarse(1)).model)
    assert not any(d.bad_channels for d in decoder.push(coarse(2).samples))
    railed = coarse(2).samples
    railed[:, 3] = 127
    assert all(d.bad_channels == [4] for d in decoder.push(railed)[3:])


def test_a_dead_input_that_flickers_by_one_count(day1):
    model = trained(replace(day1, samples=(4 * day1.samples).round())).model
    samples = (4 * grip(1)).round()
    samples[:, 4] = 32_000 + np.random.default_rng(0).integers(-1, 2, len(samples))
    assert {(d.label, *d.bad_channels) for d in StreamDecoder(model).push(samples)} == {
        ("close", 5)
    }


def test_a_real_8_bit_band_raises_no_alarm_until_a_channel_dies(data):
    folder = data / "armband/s13"
    model = trained(read_recording(folder / "train/session1.edf")).model
    samples = read_recording(folder / "test/session2.edf").samples
    assert not any(d.bad_channels for d in StreamDecoder(model).push(samples))
    samples[:, 5] = 0
    assert all(d.bad_channels == [6] for d in StreamDecoder(model).push(samples)[10:])
