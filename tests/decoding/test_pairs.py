"""Classes named `a+b`: two motions at once."""

from copy import copy
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from myoctl import Decision, read_recording
from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.policy import Policy
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.decoding.tuning import ClassTuning, Tuning
from myoctl.model.file import read_model
from myoctl.model.motions import Motions, opposed, parts_of
from myoctl.scoring.evaluation import score
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.update import update
from tests.helpers import trained

BEHAVIOUR = Path(__file__).parents[1] / "compatibility/behaviour"
PAIR = "close+supination"
CLASSES = ["close", "open", "supination", PAIR, "open+supination", "flexion+extension", "rest"]


@pytest.fixture(scope="module")
def paired():
    return trained(record_session(Arm(rate=500), CLASSES, 3, 1.5), "armband").model


def holding(*gestures, **band):
    arm, blocks = Arm(rate=500, day=2, **band), []
    for gesture in gestures:
        arm.perform(gesture)
        blocks.append(arm.read(1000))
    return np.concatenate(blocks)


def last(model, gesture, tuning=None):
    decoder = StreamDecoder(model)
    decoder.tune(tuning or Tuning())
    return decoder.push(holding("rest", gesture))[-1]


@pytest.mark.parametrize(
    ("name", "parts"),
    [("a+b", ["a", "b"]), ("a + b", ["a", "b"]), ("c++", ["c++"]), ("+", ["+"]), ("a+a", ["a"])],
)
def test_the_parts_of_a_name(name, parts):
    assert parts_of(name) == parts


@pytest.mark.parametrize(
    ("name", "are"),
    [
        ("close+open", True),
        ("Wrist flexion+wrist extension", True),
        ("supinate+pronate", True),
        ("elbow flexion+wrist extension", False),
        ("close+pronation", False),
    ],
)
def test_opposites_are_of_one_joint(name, are):
    assert opposed(parts_of(name)) == are


def test_a_part_need_not_be_a_class():
    motions = Motions(["rest", "a", "a+b"], "rest", paired=True)
    assert [[motions.names[m] for m in parts] for parts in motions.parts[1:]] == [["a"], ["a", "b"]]


def test_a_pair_moves_both_and_an_old_controller_gets_the_slower(paired):
    decision = last(paired, PAIR)
    assert (decision.label, set(decision.motions)) == (PAIR, {"close", "supination"})
    assert decision.speed == min(decision.motions.values()) > 0
    assert Decision.from_json(decision.to_json()) == decision


@pytest.mark.parametrize(("displacement", "told"), [(0.05, False), (0.2, True), (0.5, True)])
def test_the_wearer_is_told_when_a_displacement_holds_a_motion_back(displacement, told):
    paired = read_model(BEHAVIOUR / "pairs.onnx")  # of format 2, which is the stricter with pairs
    decoder = StreamDecoder(paired)
    decoder.controller.today.displacement.value = displacement
    assert decoder.snapshot().advice.held_back == told
    usual = StreamDecoder(paired)
    for each in (decoder, usual):
        each.push(read_recording(BEHAVIOUR / "pairs.edf").samples[:100])
    (odds,), (usual_odds,) = (each.controller.policy.rule.odds for each in (decoder, usual))
    assert (odds < usual_odds - 0.75) == told


def test_every_message_keeps_the_contract(paired):
    for d in StreamDecoder(paired).push(holding(*CLASSES, *CLASSES[::-1])):
        assert bool(d.motions) == (d.speed > 0)
        assert not d.motions or sorted(d.motions) == sorted(d.label.split("+"))
        assert not opposed(list(d.motions))


def test_opposites_are_recognised_and_move_nothing(paired):
    decision = last(paired, "flexion+extension")
    assert (decision.raw_label, decision.speed, decision.motions) == ("flexion+extension", 0, {})


def test_one_motion_goes_on_while_the_other_starts_and_stops(paired):
    decisions = StreamDecoder(paired).push(holding("close", PAIR, "close"))
    assert all("close" in d.motions for d in decisions if d.time > 0.8)
    turning = [d.time for d in decisions if "supination" in d.motions]
    assert 2 < min(turning) < 2.7 and 3.9 < max(turning) < 4.4


def test_doubt_between_a_motion_and_its_pair_still_moves_it(paired):
    classes = paired.classes
    chances = [{"close": 0.47, PAIR: 0.51}.get(name, 0.004) for name in classes]
    settings = replace(paired.metadata.recipe.policy, start="window", smoothing=0)
    _, speeds = Policy(paired.metadata, settings).decide(
        Posterior(chances, classes.index(PAIR), 1), 1e9
    )
    assert speeds == {classes.index("close"): 1}


def test_a_motion_keeps_its_tuning_inside_a_pair(paired):
    free = last(paired, PAIR).motions
    slow = last(paired, PAIR, Tuning({"close": ClassTuning(top_speed=0.5)})).motions
    assert slow == pytest.approx(free | {"close": free["close"] / 2})
    for tuning in (Tuning({"close": ClassTuning(off=True)}), Tuning(lock="close", lock_s=5)):
        decision = last(paired, PAIR, tuning)
        assert (decision.label, list(decision.motions)) == ("supination", ["supination"])
    assert last(paired, PAIR, Tuning({PAIR: ClassTuning(off=True)})).motions == {}


def test_a_pair_can_be_the_lock_however_its_parts_are_tuned(paired):
    decoder = StreamDecoder(paired)
    decoder.tune(Tuning({"supination": ClassTuning(confidence=1)}, lock=PAIR, lock_s=2))
    assert decoder.push(holding("rest", PAIR, PAIR))[-1].state == "locked"


def test_fusion_starts_no_motion_of_a_pair(paired):
    fused, recipe = copy(paired), paired.metadata.recipe
    recipe = replace(recipe, policy=replace(recipe.policy, fusion=5))
    fused.metadata = replace(paired.metadata, recipe=recipe)
    decoder = StreamDecoder(fused)
    decoder.tune(Tuning({"supination": ClassTuning(confidence=1)}))
    assert {m for d in decoder.push(holding(PAIR, "close")) for m in d.motions} == {"close"}


def test_pairs_outlast_a_turn_a_lost_channel_and_an_update(paired):
    samples = holding(*CLASSES[:5], PAIR, turn=2)
    samples[-1000:, 4] = 0
    decision = StreamDecoder(paired).push(samples)[-1]
    assert (decision.label, decision.bad_channels) == (PAIR, [5])
    today = record_session(Arm(rate=500, day=2), CLASSES, 1, 2)
    assert last(update(paired, [today]).model, PAIR).motions.keys() == {"close", "supination"}


def test_in_a_model_of_the_first_format_a_plus_is_part_of_a_name(paired):
    old = copy(paired)
    old.metadata = replace(paired.metadata, paired=False)
    decision = last(old, PAIR)
    assert decision.motions == {PAIR: decision.speed}


def test_a_message_of_the_first_release_gets_its_motion():
    sent = '{"state":"ok","label":"close","speed":0.4}'
    assert Decision.from_json(sent).motions == {"close": 0.4}


def test_each_joint_is_scored_by_itself(paired):
    recording = record_session(Arm(rate=500), [PAIR], 1, 2)
    span = recording.spans[0]
    labels = [PAIR, "close", "open+supination", None]
    decisions = [
        Decision(sample=span.stop - 50 * (4 - k), state="ok", label=label, raw_label=PAIR)
        for k, label in enumerate(labels)
    ]
    scored = score(paired, recording, decisions)
    assert (scored.delivered, scored.wrong_motion) == (4 / 8, 1 / 4)


def test_real_pairs(data):
    folder = data / "pairs/s12"
    model = trained(read_recording(next((folder / "train-all").iterdir())), "armband").model
    test = read_recording(next((folder / "test").iterdir()))
    scored = score(model, test, list(decode(StreamDecoder(model), test)))
    assert scored.delivered > 0.89 and scored.wrong_motion < 0.02
