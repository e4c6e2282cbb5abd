"""Faults at the skin, in shapes of this file's own, through the `Decoder`."""

import dataclasses
from copy import copy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from myoctl import read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.columns import touching
from myoctl.guards.attribution import Attributor
from myoctl.messages.faults import FAULTS
from myoctl.model.file import read_model
from myoctl.model.placements import Placement
from myoctl.model.space import Space
from myoctl.scoring.evaluation import score
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.train import train
from tests.compatibility.make_release import envelope_of
from tests.helpers import CLASSES, DEGREES, GESTURE_RECIPES, trained

RELEASED = Path(__file__).parents[1] / "compatibility/0.1.0"


def noise(shape, colour=0.0, seed=0):
    made = signal.lfilter([1], [1, -colour], np.random.default_rng(seed).normal(size=shape), axis=0)
    return made / made.std()


def mains(n, rate, hz, harmonics=(1, 0, 0.25, 0, 0.1)):
    phase = 2 * np.pi * hz * np.arange(n) / rate
    made = sum(size * np.sin(k * phase + k) for k, size in enumerate(harmonics, 1))
    return made / made.std()


def float_third(x, rate, size):
    x[:, 2] = np.median(x[:, 2]) + size * noise(len(x), 0.3)


def hum_third(x, rate, size):
    x[:, 2] = np.median(x[:, 2]) + size * (mains(len(x), rate, 50, [1]) + 0.1 * noise(len(x)))


def bridge_third(x, rate, size):
    pair = x[:, 2:4] - np.median(x[:, 2:4], axis=0)
    x[:, 2:4] += pair.mean(axis=1, keepdims=True) - pair


def off_arm(x, rate, size):
    x[:] = np.median(x, axis=0) + size * noise(x.shape, 0.5) * np.linspace(0.5, 1.6, x.shape[1])


def motor(x, rate, size):
    x += size * np.outer(noise(len(x), 0.2), np.resize([1.3, -0.7, 0.9], x.shape[1]))


def gain(x, rate, size):
    x += 23 * (x - np.median(x, axis=0))


OF_ONE = [
    (float_third, {"no_contact": [3]}),
    (hum_third, {"no_contact": [3]}),
    (bridge_third, {"bridged": [3, 4]}),
]


def simulated(gesture, seconds=7):
    arm = Arm(day=2)
    arm.perform(gesture)
    return arm.read(1000 * seconds)


def between(decisions, start_s, stop_s):
    return [each for each in decisions if start_s < each.time <= stop_s]


@pytest.mark.parametrize("gesture", ["rest", "close"])
@pytest.mark.parametrize(("fault", "faults"), OF_ONE)
def test_an_electrode_is_named_within_a_second_left_out_and_taken_back(
    model, gesture, fault, faults
):
    samples = simulated(gesture)
    fault(samples[2000:5000], 1000, 120)
    decisions = StreamDecoder(model).push(samples)
    (channels,) = faults.values()
    assert all(d.bad_channels == channels for d in between(decisions, 3, 5))
    assert all(faults.items() <= d.faults.items() for d in between(decisions, 3, 5))
    assert all(d.label == gesture for d in between(decisions, 3.5, 5))
    assert not any(d.bad_channels for d in between(decisions, 0, 2) + between(decisions, 6.3, 7))
    assert {d.label for d in decisions if d.speed > 0} <= {gesture}


@pytest.mark.parametrize(
    ("fault", "word"), [(off_arm, "off_arm"), (motor, "interference"), (gain, "gain")]
)
def test_what_is_not_muscle_moves_nothing_and_is_named(ring_model, fault, word):
    samples = simulated("rest")
    fault(samples[2000:5000], 1000, 120)
    decisions = StreamDecoder(ring_model).push(samples)
    assert not any(d.speed for d in decisions)
    assert all(d.state == "bad_signal" and d.faults[word] == [] for d in between(decisions, 3, 5))
    assert decisions[-1].state == "ok" and word not in decisions[-1].faults
    assert word in FAULTS


@pytest.mark.parametrize("hz", [51, 60, 59.3])
def test_hum_is_removed_named_and_the_same_however_the_samples_are_cut(model, hz):
    arm = Arm(day=2)
    relaxed = arm.read(1300)
    arm.perform("close")
    samples = np.vstack([relaxed, arm.read(2700)])
    samples += 120 * np.outer(mains(4000, 1000, hz), np.linspace(0.6, 1.5, 8))
    whole = StreamDecoder(model).push(samples)
    assert all((d.label, d.faults) == ("close", {"hum": []}) for d in between(whole, 1.8, 4))
    decoder = StreamDecoder(model)
    assert [d for block in np.array_split(samples, 97) for d in decoder.push(block)] == whole


@pytest.mark.parametrize("recipe", GESTURE_RECIPES)
def test_a_healthy_arm_on_another_day_has_no_fault(day1, day2, recipe):
    if recipe == "envelope":
        day1, day2 = (envelope_of(dataclasses.replace(each, rate=500.0)) for each in (day1, day2))
    assert not any(d.faults for d in StreamDecoder(trained(day1, recipe).model).push(day2.samples))


@pytest.mark.parametrize("recipe", ["default", "hudgins", "armband"])
@pytest.mark.parametrize(("channels", "rate"), [(2, 1000), (3, 500), (4, 200), (16, 1000)])
@pytest.mark.slow
def test_neither_few_electrodes_nor_many_pass_for_a_fault(recipe, channels, rate):
    """The simulated muscle is Gaussian noise, which few electrodes do not share and many do."""
    model = trained(record_session(Arm(channels, rate), CLASSES, 3, 2), recipe).model
    later = record_session(Arm(channels, rate, day=3), CLASSES, 1, 3)
    assert not any(d.faults for d in StreamDecoder(model).push(later.samples))


@pytest.mark.parametrize("name", ["armband.onnx", "norgaard-emg.onnx"])
def test_a_released_model_has_the_guards(name):
    recording = read_recording(RELEASED / "day2.edf")
    samples = recording.samples.copy()
    float_third(samples, recording.rate, 150)
    decisions = StreamDecoder(read_model(RELEASED / name)).push(samples)
    # Its first gesture is itself Gaussian noise that is loudest on that channel.
    assert all(d.bad_channels == [3] for d in between(decisions, 2.3, 99))
    assert all(d.bad_channels in ([], [3]) for d in decisions)


@pytest.mark.parametrize("placement", [Placement(), Placement(3), Placement(2, mirrored=True)])
def test_a_channels_misfit_is_the_gain_of_marginalising_each_channel(ring_model, placement):
    extractor, means = ring_model.extractor(), ring_model.class_means
    space = Space(ring_model, extractor, aligns=True)
    day1 = np.random.default_rng(0).multivariate_normal(means[1], 3 * ring_model.covariance)
    order = space.order(placement)

    def nearest(kept):
        apart = (day1 - means)[:, kept]
        covariance = ring_model.covariance[kept][:, kept]
        return np.vecdot(apart, np.linalg.solve(covariance, apart.T).T).min() + DEGREES

    lost = [touching(extractor.columns, np.arange(8) == channel)[order] for channel in range(8)]
    expected = [np.log(nearest(each | True) / nearest(~each) * np.mean(~each)) for each in lost]
    for suspect in (np.zeros(8, bool), np.arange(8) == 5):
        found = Attributor(space, ring_model.metadata, ring_model.metadata.rules.skin).attribute(
            day1[np.argsort(order)], placement, None, suspect
        )
        exact = suspect if suspect.any() else ~suspect
        assert found.channels[exact] == pytest.approx(np.array(expected)[exact])


@cache
def real(folder):
    calibration = read_recording(next((folder / "train").iterdir()))
    return trained(calibration, "armband").model, read_recording(folder / "test/other-day.edf")


@pytest.mark.parametrize("person", ["s03", "s09"])
@pytest.mark.parametrize(("fault", "faults"), OF_ONE[:2])
def test_real_gestures_get_through_a_floating_electrode(data, person, fault, faults):
    model, recording = real(data / "position" / person)
    samples = recording.samples.copy()
    fault(samples, recording.rate, 25)
    clean, decisions = (StreamDecoder(model).push(each) for each in (recording.samples, samples))
    assert np.mean([bool(d.bad_channels) for d in clean]) <= 0.005
    assert np.mean([d.bad_channels == [3] for d in between(decisions, 1, 99)]) > 0.85
    before, after = score(model, recording, clean), score(model, recording, decisions)
    assert after.delivered > before.delivered - 0.1
    assert after.wrong_motion < before.wrong_motion + 0.01


def test_two_real_electrodes_with_no_rest_class_are_not_taken_for_noise(data):
    folder = sorted((data / "fingers").iterdir())[0]
    training = [read_recording(path) for path in sorted((folder / "train").glob("*.edf"))]
    model = train(training).model
    test = read_recording(sorted((folder / "test").glob("*.edf"))[0])
    assert not any("off_arm" in d.faults for d in StreamDecoder(model).push(test.samples))


def test_a_model_that_stores_no_texture_names_a_real_floating_electrode(data):
    model, recording = real(data / "position/s03")
    old, samples = copy(model), recording.samples.copy()
    old.metadata = replace(model.metadata, texture=None)
    float_third(samples, recording.rate, 25)
    decisions = StreamDecoder(old).push(samples)
    assert np.mean([d.bad_channels == [3] for d in between(decisions, 1, 99)]) > 0.85


@pytest.mark.parametrize("person", ["s03", "s09"])
@pytest.mark.parametrize("fault", [off_arm, motor, gain])
def test_a_real_relaxed_arm_stays_still_under_a_fault_of_all(data, person, fault):
    model, recording = real(data / "position" / person)
    rests = [recording.samples[s.start : s.stop] for s in recording.spans if s.label == "rest"]
    samples = np.concatenate(rests)
    fault(samples[200:], recording.rate, 25)
    assert np.mean([d.speed > 0 for d in StreamDecoder(model).push(samples)]) <= 0.01


@pytest.mark.parametrize("channels", [4, 8])
def test_a_gesture_that_was_never_trained_is_no_interference(channels):
    """One muscle near the skin reaches every electrode, and two gestures did not show that."""
    model = train([record_session(Arm(channels), ["close", "open", "rest"], 3, 2)]).model
    for gesture in ("extension", "flexion", "pronation", "supination"):
        arm = Arm(channels)
        arm.perform(gesture)
        assert not any(
            "interference" in d.faults for d in StreamDecoder(model).push(arm.read(4000))
        )


def test_clean_later_days_are_no_interference(data):
    folder = data / "kanoga/s1"
    model = trained(read_recording(next((folder / "train").iterdir())), "armband").model
    for day in ("07", "13", "14", "15", "16"):  # the noisiest
        decisions = StreamDecoder(model).push(read_recording(folder / f"test/day{day}.edf").samples)
        assert not any("interference" in d.faults for d in decisions)
