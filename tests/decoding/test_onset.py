"""Nothing moves until the wearer has asked, whatever the recipe or the model's age."""

from pathlib import Path

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.messages.faults import describe_faults
from myoctl.model.file import read_model
from myoctl.simulation.arm import Arm
from myoctl.training.rest import relabel
from tests.helpers import trained

RELEASED = Path(__file__).parents[1] / "compatibility"
TONE = "close+supination"  # nearest to a gesture, but not quite that


def under_way(arm, gesture, effort):
    arm.perform(gesture, effort)
    arm.read(round(arm.rate))
    return arm


def moving(decisions):
    return np.mean([decision.speed > 0 for decision in decisions])


@pytest.fixture(params=["default", "armband", "hudgins", "responsive", "0.1.0", "0.2.0"])
def wearer(request, day1):
    """A decoder that rejects nothing, so that only the guard can hold it, and an arm."""
    if request.param[0].isdigit():
        model = read_model(RELEASED / request.param / "armband.onnx")
        return StreamDecoder(model, confidence=0, gate=0), Arm(4, 500, seed=3, mains_hz=60)
    return StreamDecoder(trained(day1, request.param).model, confidence=0, gate=0), Arm()


def test_a_tone_is_no_command_and_the_wearer_is_told(wearer):
    decoder, arm = wearer
    decisions = decoder.push(under_way(arm, TONE, 0.25).read(round(20 * arm.rate)))
    assert moving(decisions) == 0
    assert "limb waits" in describe_faults(decisions[-1].faults)[-1]
    arm.perform("close", 0.8)
    asked = decoder.push(arm.read(round(2 * arm.rate)))
    assert moving(asked[5:]) == 1 and "no_onset" not in asked[-1].faults
    arm.perform(TONE, 0.25)
    assert moving(decoder.push(arm.read(round(5 * arm.rate)))[-30:]) == 0


def test_a_gesture_that_was_there_from_the_start_stops_within_seconds(wearer):
    decoder, arm = wearer
    decisions = decoder.push(under_way(arm, "close", 0.6).read(round(20 * arm.rate)))
    assert moving([each for each in decisions if each.time > 3.3]) == 0
    assert "no_onset" in decisions[-1].faults
    for gesture in ("rest", "close"):
        arm.perform(gesture)
        last = decoder.push(arm.read(round(arm.rate)))[-1]
    assert last.label == "close" and last.speed > 0


def test_a_gesture_under_a_turned_band_has_no_such_grace(model):
    turned = np.roll(under_way(Arm(), "flexion", 0.6).read(5000), 3, axis=1)
    decisions = StreamDecoder(model, confidence=0, gate=0).push(turned)
    assert moving(decisions) == 0 and decisions[-1].raw_label != "rest"


@pytest.mark.parametrize("effort", [0.4, 0.8])
def test_a_hold_lasts_through_a_minute_a_gap_and_a_change_of_model(model, effort):
    decoder, arm = StreamDecoder(model), Arm()
    decoder.push(arm.read(1000))
    arm.perform("open", effort)
    assert moving(decoder.push(arm.read(60_000))[10:]) > 0.98
    decoder.mark_gap()
    assert moving(decoder.push(arm.read(6000))[-20:]) > 0.9
    successor = StreamDecoder(model)
    successor.take_over(decoder)
    assert moving(successor.push(arm.read(6000))[-20:]) > 0.9


def test_a_channel_that_comes_back_is_no_onset(model):
    samples = under_way(Arm(), TONE, 0.25).read(6000)
    samples[:2000, 1] = 0
    assert moving(StreamDecoder(model, confidence=0, gate=0).push(samples)) == 0


@pytest.mark.parametrize("recipe", ["armband", "default", "hudgins"])
def test_a_real_morning_in_every_turn(data, recipe):
    model = trained(read_recording(data / "armband/s01/train/session1.edf"), recipe).model
    rest = read_recording(data / "armband/s01/test/session2.edf").samples[:4000]
    assert max(moving(StreamDecoder(model).push(np.roll(rest, by, 1))) for by in range(8)) <= 0.02


@pytest.mark.parametrize("before", ["a gap", "no signal", "a quieter signal"])
def test_a_real_morning_with_a_daemon_that_ran_all_night(data, before):
    evening = read_recording(data / "armband/s01/train/session1.edf")
    rest = np.roll(read_recording(data / "armband/s01/test/session2.edf").samples[:4000], 3, 1)
    decoder = StreamDecoder(trained(evening, "default").model, confidence=0)
    decoder.push(rest[:200] / 2 if before == "a quieter signal" else evening.samples[200:1200])
    if before == "a gap":
        decoder.mark_gap()
    if before == "no signal":
        decoder.push(0 * rest[:1000])
    assert moving(decoder.push(rest)[15:]) <= (0.05 if "quieter" in before else 0.02)


def test_a_rest_class_with_another_name_is_guarded_alike(day1):
    model = trained(relabel(day1, {"rest": "0"}), "hudgins").model
    decoder, arm = StreamDecoder(model, confidence=0, gate=0), under_way(Arm(), TONE, 0.25)
    decoder.push(arm.read(3000))
    arm.perform("open")
    assert moving(decoder.push(arm.read(2000))[5:]) == 1
    assert moving(decoder.push(under_way(arm, TONE, 0.25).read(6000))[-30:]) == 0
