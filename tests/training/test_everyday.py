"""Teaching a model what to ignore."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoctl import InputError, Span, read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import read_model
from myoctl.model.recipe import load_recipe
from myoctl.simulation.arm import Arm, record_session
from myoctl.training import statistics
from myoctl.training.everyday import as_everyday
from myoctl.training.train import train
from myoctl.training.update import update

RELEASED = Path(__file__).parents[1] / "compatibility/0.1.0"


def half_close(seed):
    """A habit that is no command, and that an untaught model takes for `close`."""
    arm = Arm(day=1)
    arm.read(1000 * seed)
    arm._target = 0.6 * np.array([0.7, 1.0, 0.5, 0.1, 0.3, 0.6, 0.3, 0.3])
    return replace(record_session(Arm(), ["rest"], 1, 1), samples=arm.read(6000)[1000:], spans=[])


def moving(model, samples):
    decoder = StreamDecoder(model)
    if samples.shape[1] == 8:
        decoder.push(Arm(day=1).read(1000))  # so that the movement has an onset
    return np.mean([decision.speed > 0 for decision in decoder.push(samples)[3:]])


def closing(model):
    arm = Arm(day=1)
    arm.perform("close")
    return moving(model, arm.read(4000)[500:])


@pytest.mark.parametrize("way", ["train", "update", "train as rest", "update as rest"])
@pytest.mark.slow
def test_taught_movement_is_ignored_and_leaves_the_classes_alone(day1, model, way):
    lesson = half_close(1)
    lesson = (
        replace(lesson, spans=[Span(0, 5000, "rest")]) if "rest" in way else as_everyday(lesson)
    )
    if way.startswith("train"):
        taught = train([day1, lesson], load_recipe("default")).model
    else:
        taught = update(model, [lesson]).model
    assert moving(model, half_close(2).samples) > 0.8
    assert moving(taught, half_close(2).samples) < 0.05
    assert closing(taught) > 0.95
    assert taught.classes == model.classes
    np.testing.assert_allclose(taught.class_means, model.class_means, atol=1e-3)
    assert taught.metadata.everyday_s == pytest.approx(4.8)


def test_a_relaxed_arm_in_a_recording_of_its_own_is_still_rest(day1, model):
    quiet = record_session(Arm(day=1), ["rest"], 2, 2)
    assert train([day1, quiet], load_recipe("default")).model.metadata.everyday_s == 0
    assert update(model, [quiet]).updated == ["rest"]


def test_a_gesture_made_while_moving_about_is_not_muted(model, caplog):
    taught = update(model, [as_everyday(record_session(Arm(day=1), ["close"], 3, 3))]).model
    assert closing(taught) > 0.8
    assert "would mute it" in caplog.text


def test_lessons_add_up_in_a_bounded_file(model):
    model, arm = update(model, [as_everyday(half_close(1))]).model, Arm(day=1)
    arm.perform("(everyday)")
    for _ in range(statistics.MOST_LESSONS):
        model = update(model, [as_everyday(replace(half_close(0), samples=arm.read(6000)))]).model
    assert len(model.metadata.statistics.lessons) == statistics.MOST_LESSONS
    assert max(model.metadata.statistics.lessons) <= statistics.MOST_PATTERNS
    assert moving(model, half_close(2).samples) < 0.1


def test_a_released_model_keeps_its_rule_until_it_is_taught():
    old, day2 = read_model(RELEASED / "armband.onnx"), read_recording(RELEASED / "day2.edf")
    assert update(old, [day2]).model.metadata.recipe.policy.start == "window"
    rest = next(span for span in day2.spans if span.label == "rest")
    lesson = as_everyday(replace(day2, samples=day2.samples[rest.start : rest.stop]))
    taught = update(old, [lesson]).model
    assert taught.metadata.recipe.policy.start == "evidence"
    assert moving(taught, day2.samples) > 0.7 * moving(old, day2.samples)


def test_movement_alone_is_no_calibration():
    with pytest.raises(InputError, match="only movement to ignore"):
        train([as_everyday(half_close(0))], load_recipe("default"))


def test_movement_is_taught_on_a_turned_band(ring_model):
    def turned(seed):
        return replace(half_close(seed), samples=np.roll(half_close(seed).samples, 3, axis=1))

    gestures = record_session(Arm(day=1, turn=3), ["open", "flexion", "pinch"], 1, 2).samples
    taught = update(ring_model, [as_everyday(turned(1))]).model
    shares = []
    for model in (ring_model, taught):
        decoder = StreamDecoder(model)
        decoder.push(gestures)
        decoder.mark_gap()
        decoder.push(np.roll(Arm(day=1).read(1500), 3, axis=1))  # at rest, for an onset
        shares.append(np.mean([d.speed > 0 for d in decoder.push(turned(2).samples)][5:]))
    assert shares[1] < 0.05 < 0.5 < shares[0]


def test_a_gesture_of_another_day_is_never_muted_without_a_word(model, caplog):
    update(model, [as_everyday(record_session(Arm(day=4), ["close"], 2, 3))])
    assert "'close' for" in caplog.text
