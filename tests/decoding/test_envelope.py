"""Envelopes that stick, and healthy ones that come near to it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from scipy import signal

from myoctl import read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.guards.envelope import _scale
from myoctl.model.file import read_model
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import trained

RELEASED = Path(__file__).parents[1] / "compatibility/0.2.0"
RATE = 100


def smoothed(raw):
    """From 1000 Hz."""
    high = signal.sosfilt(signal.butter(2, 70, "high", fs=1000, output="sos"), raw - raw[0], axis=0)
    return signal.lfilter([0.01], [1, -0.99], np.abs(high), axis=0)[::10]


def made(*holds):
    arm, parts = Arm(4), []
    for gesture, seconds in holds:
        arm.perform(gesture)
        parts.append(arm.read(1000 * seconds))
    return smoothed(np.vstack(parts))


def calibrated(top=np.inf):
    raw = record_session(Arm(4), ["close", "open", "rest"], 3, 2)
    spans = [replace(s, start=s.start // 10, stop=s.stop // 10) for s in raw.spans]
    samples = np.minimum(smoothed(raw.samples), top)
    return trained(replace(raw, samples=samples, rate=RATE, spans=spans), "envelope").model


@pytest.fixture(scope="module")
def model():
    return calibrated()


@pytest.fixture(scope="module")
def grip():
    return made(("close", 4))[200:].mean(axis=0)


def white(n):
    return np.random.default_rng(0).normal(size=n)


def aliased(hz):
    return lambda n: 1.4 * np.sin(2 * np.pi * hz * np.arange(n) / RATE + 1)


def stick(samples, channels, levels, ripple=white, size=0.02):
    for c in channels:
        samples[:, c] = levels[c] * (1 + size * np.roll(ripple(len(samples) + 4), -c)[:-4])


def after(decisions, start_s, stop_s=np.inf):
    return [d for d in decisions if start_s < d.time <= stop_s]


@pytest.mark.parametrize("ripple", [white, aliased(49.9), aliased(60), aliased(100.1)])
@pytest.mark.parametrize("channels", [[1], [0, 1], [0, 1, 2, 3]])
@pytest.mark.parametrize(("onset_s", "times"), [(0, 1), (3, 1), (3, 3)])
def test_stuck_envelopes_are_named_and_move_nothing(model, grip, ripple, channels, onset_s, times):
    samples = made(("rest", 12))
    stick(samples[RATE * onset_s : 1000], channels, times * grip, ripple)
    decisions = StreamDecoder(model).push(samples)
    expected = {"stuck": [c + 1 for c in channels]}
    assert all((d.faults, d.speed) == (expected, 0) for d in after(decisions, onset_s + 3, 10))
    assert not any(d.faults for d in after(decisions, 10.7) + after(decisions, 0, onset_s))


def test_it_stays_named_through_a_gap_a_new_model_a_jump_and_a_grip(model, grip):
    samples = made(("rest", 7), ("close", 2), ("rest", 3))
    samples[:, 1] = np.hypot(samples[:, 1], grip[1] * np.repeat([5, 3], [500, 700]))
    first, second = StreamDecoder(model), StreamDecoder(model)
    assert first.push(samples[:400])[-1].faults == {"stuck": [2]}
    first.mark_gap()
    second.take_over(first)
    assert all(d.faults == {"stuck": [2]} for d in second.push(samples[400:]))


def test_a_hold_may_last(model):
    decisions = StreamDecoder(model).push(made(("rest", 3), ("close", 60)))
    assert not any(d.faults for d in decisions)
    assert np.mean([d.label == "close" for d in after(decisions, 4)]) > 0.9


@pytest.mark.parametrize("flicker", [0, 0.001])
def test_a_strong_grip_may_saturate_one_channel(grip, flicker):
    top = np.where(grip == grip.max(), 0.6 * grip, np.inf)
    samples = np.minimum(made(("rest", 3), ("close", 10)), top)
    samples *= 1 + flicker * white(samples.shape)
    decoder = StreamDecoder(calibrated(top))
    assert not any(d.faults for d in decoder.push(samples))
    relaxed = made(("rest", 4))
    relaxed[:, grip.argmax()] = samples[-400:, grip.argmax()]
    assert decoder.push(relaxed)[-1].bad_channels == [grip.argmax() + 1]


def test_a_steady_floor_is_rest(model):
    samples = made(("rest", 8))
    stick(samples, range(4), model.metadata.health.baseline, size=0.002)
    assert not any(d.faults for d in StreamDecoder(model).push(samples))


@pytest.mark.parametrize("has_floor", [True, False], ids=["format 2", "format 1"])
def test_a_released_model_has_the_guard(has_floor):
    old, recording = (
        read_model(RELEASED / "envelope.onnx"),
        read_recording(RELEASED / "envelope.edf"),
    )
    if not has_floor:
        health = structs.replace(old.metadata.health, floor=[])
        old.metadata = structs.replace(old.metadata, health=health)
    assert not any(d.faults for d in StreamDecoder(old).push(recording.samples))
    samples = recording.samples.copy()
    stick(samples, range(4), samples[50:130].mean(axis=0))
    decisions = after(StreamDecoder(old).push(samples), 3)
    assert all(d.state == "bad_signal" and "stuck" in d.faults for d in decisions)


def test_real_envelopes_are_named_only_when_stuck(data):
    folder = data / "posture/s4"  # whose holds are the steadiest
    real = trained(read_recording(folder / "train/day1-posture1.edf"), "envelope").model
    samples = read_recording(folder / "test/day3-posture2.edf").samples[:6000].copy()
    assert not any(d.faults for d in StreamDecoder(real).push(samples))
    stick(samples, [0, 2], samples.max(axis=0) / 3)
    decisions = after(StreamDecoder(real).push(samples), 3)
    assert all(d.faults == {"stuck": [1, 3]} and not d.speed for d in decisions)


def test_a_floor_of_one_count_is_not_a_dead_lead(model):
    samples = made(("close", 4))
    samples[:, 3] = model.metadata.health.resolution[3]
    assert not any(d.faults for d in StreamDecoder(model).push(samples))
    samples[:, 3] = 0
    assert StreamDecoder(model).push(samples)[-1].faults == {"flat": [4]}


def test_a_small_offset_shuts_out_no_contraction():
    model = calibrated()
    samples = made(("rest", 8), ("close", 3)) + 0.05 * _scale(model.metadata)[1]
    held = after(StreamDecoder(model, confidence=0, gate=0).push(samples), 9, 11)
    assert all(each.speed > 0 and not each.faults for each in held)
