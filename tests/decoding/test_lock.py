"""The lock and the tuning, through the real decoder on the simulated arm."""

from dataclasses import replace

import numpy as np
import pytest

from myoctl import InputError, read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.lock import Lock
from myoctl.decoding.offline import decode
from myoctl.decoding.tuning import ClassTuning, Tuning, gestures
from myoctl.model.recipe import load_recipe
from myoctl.simulation.arm import Arm
from myoctl.training.train import train
from tests.helpers import assert_refused, cli, trained

GESTURE, OTHER, REST = 0, 1, 2


def acted(*script, effort=0.6):
    """The samples of an arm that does each (gesture, seconds) in turn."""
    arm, parts = Arm(day=2), []
    for gesture, seconds in script:
        arm.perform(gesture, effort)
        parts.append(arm.read(round(1000 * seconds)))
    return np.concatenate(parts)


def toggles(decisions):
    locked = [d.state == "locked" for d in decisions if d.raw_label]
    return int(np.abs(np.diff([0, *locked])).sum())


def moved(decisions):
    return {d.label for d in decisions if d.speed}


def feed(lock, *runs):
    """Whether each window of these (class, count) runs is admitted."""
    return [
        lock.admits(each, 0.5 * (each != REST), each == REST) for each, n in runs for _ in range(n)
    ]


@pytest.fixture
def lock():
    lock = Lock(0.1)
    lock.use(GESTURE, 2.0)
    return lock


def test_a_cup_is_gripped_carried_and_put_down(model):
    hold, rest = ("flexion", 4), ("rest", 1.5)
    samples = acted(
        rest, ("close", 2), rest, hold, rest, ("open", 4), rest, hold, rest, ("open", 2)
    )
    decisions = StreamDecoder(model, lock="flexion").push(samples)

    def between(start, stop):
        return [d for d in decisions if start <= d.time <= stop]

    assert (moved(between(0, 5)), moved(between(5, 21.5))) == ({"close"}, set())
    assert {(d.state, d.label, d.speed) for d in between(8.5, 18.4)} == {("locked", None, 0)}
    assert (toggles(decisions), moved(between(21.5, 24))) == (2, {"open"})
    assert toggles(StreamDecoder(model).push(samples)) == 0

    chunked = StreamDecoder(model, lock="flexion")
    assert [d for part in np.array_split(samples, 317) for d in chunked.push(part)] == decisions


def test_one_long_hold_toggles_once_however_it_flickers(lock):
    feed(lock, (GESTURE, 20))
    for _ in range(5):
        feed(lock, (REST, 4), (GESTURE, 30), (OTHER, 30), (None, 30))
        assert lock.locked


def test_nothing_moves_after_unlocking_until_the_arm_has_relaxed(lock):
    feed(lock, (GESTURE, 20), (REST, 5), (GESTURE, 20))
    assert not lock.locked
    assert not any(feed(lock, (OTHER, 50), (REST, 4), (OTHER, 5), (REST, 5)))
    assert all(feed(lock, (OTHER, 5)))


def test_a_hold_bears_a_flicker_which_moves_nothing_but_bursts_never_add_up(lock):
    assert not any(feed(lock, (GESTURE, 10), (OTHER, 2), (GESTURE, 13)))
    assert not lock.locked
    feed(lock, (GESTURE, 1))
    assert lock.locked
    feed(lock, (REST, 5), *[(GESTURE, 10), (REST, 5)] * 20)
    assert lock.locked


def test_a_gesture_too_weak_to_move_the_limb_is_no_hold(lock):
    for _ in range(50):
        lock.admits(GESTURE, 0.0, True)
    assert not lock.locked


@pytest.mark.parametrize("fault", ["gap", "all channels", "one channel"])
def test_a_fault_spoils_a_hold_and_never_unlocks(model, fault):
    decoder = StreamDecoder(model, lock="flexion")
    assert decoder.push(acted(("flexion", 4), ("rest", 1.5), ("flexion", 2)))[-1].state == "locked"
    samples = acted(("flexion", 6))
    if fault == "gap":
        decoder.mark_gap()
    else:
        samples[:400, : 1 if fault == "one channel" else None] = np.nan
    assert {d.state for d in decoder.push(samples)} <= {"locked", "bad_signal"}
    assert decoder.push(acted(("rest", 1.5), ("flexion", 4)))[-1].state == "uncertain"


def test_a_channel_that_stays_dead_does_not_shut_the_wearer_in(model):
    samples = acted(*[("rest", 1.5), ("flexion", 4)] * 2)
    samples[6000:, 5] = 0
    assert toggles(StreamDecoder(model, lock="flexion").push(samples)) == 2


def test_a_model_without_rest_can_be_unlocked(day1):
    model = trained(replace(day1, spans=[s for s in day1.spans if s.label != "rest"])).model
    hold, tiring = acted(("flexion", 4), effort=1.0), acted(("flexion", 2), effort=0.5)
    samples = np.concatenate([hold, tiring, hold, acted(("rest", 1.5)), hold])
    assert toggles(StreamDecoder(model, lock="flexion").push(samples)) == 2


def tuned(model, samples, name, **values):
    decoder = StreamDecoder(model)
    decoder.tune(Tuning({name: ClassTuning(**values)}))
    return decoder.push(samples)


def test_top_speed_and_confidence_touch_only_their_class(model):
    samples = acted(("close", 2), ("rest", 1), ("open", 2))
    plain = StreamDecoder(model).push(samples)
    assert moved(plain) == {"close", "open"}
    slow = [d.speed for d in tuned(model, samples, "close", top_speed=0.25)]
    assert slow == [d.speed / 4 if d.label == "close" else d.speed for d in plain]
    assert moved(tuned(model, samples, "close", confidence=1.0)) == {"open"}


@pytest.mark.parametrize("policy", [{}, {"fusion": 8}, {"votes": 5}, {"confidence": 0}])
def test_a_class_that_is_off_never_becomes_another(day1, policy):
    model = trained(day1, policy=policy).model
    samples = acted(("open", 2), ("close", 2), ("flexion", 2))
    decisions = tuned(model, samples, "close", off=True)
    assert moved(decisions) == {"open", "flexion"}
    assert {(d.label, d.speed) for d in decisions if d.raw_label == "close"} == {(None, 0)}
    plain = StreamDecoder(model).push(samples)
    assert all(d == before for d, before in zip(decisions, plain, strict=True) if d.speed)


def test_predict_tries_a_lock_and_refuses_a_bad_one(files, model):
    command = ["predict", files / "model.onnx", files / "day1.bdf", "--lock"]
    assert "locked" in {d["state"] for d in cli(*command, "open", "--lock-s", 1).lines()}
    assert_refused(cli(*command, "opn"), "Did you mean 'open'")
    assert_refused(cli(*command, "rest"), "never moves")
    assert_refused(cli(*command, "open", "--lock-s", "nan"), "0.5 to 10")
    with pytest.raises(InputError, match="lock_s"):
        StreamDecoder(model, lock="open", lock_s=0)


def test_real_gestures_that_were_never_trained_toggle_nothing(data):
    folder = data / "stray/s01"
    calibration = [read_recording(path) for path in sorted(folder.glob("train/*.edf"))]
    model = train(calibration, load_recipe("armband")).model
    (stray,) = map(read_recording, folder.glob("test/*.edf"))
    assert [toggles(decode(StreamDecoder(model, lock=g), stray)) for g in gestures(model)] == [
        0
    ] * 4
