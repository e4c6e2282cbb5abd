"""The start rule that knows "none of these", and the signs that it weighs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import lfilter

from myoctl import read_recording
from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.history import History
from myoctl.control.classes.rivals import Rivals
from myoctl.control.classes.signs import Reading, SignMeter, Signs
from myoctl.control.classes.starting import EvidenceRule, compile_network
from myoctl.control.classes.taught import discriminants
from myoctl.control.classes.today import Today
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.dsp.columns import touching
from myoctl.dsp.frame import Frame
from myoctl.model.placements import around_the_ring
from myoctl.model.space import Space
from myoctl.model.start_rule import SIGNS, Network, input_names
from myoctl.scoring.evaluation import combine, score
from myoctl.simulation.arm import Arm, record_session
from tests.decoding.definitions import turned_copies
from tests.helpers import DEGREES, RULES, cli, trained

RELEASED = Path(__file__).parents[1] / "compatibility/0.1.0"
PLAIN, DOUBTFUL, STRANGE = (6, 6), (0, 4), (-3, -3)


def accepted(model, *pairs, confidence=0.9, taught=False):
    """Under a network whose odds to start and to go on are two signs, a pair for each window."""
    weights = {"odds": [1, 0, 0], "odds_today": [0, 1, 0]}
    start = replace(model.metadata.rules.start, network=Network([0, 0, 0], weights, [[0, 0]]))
    rule = EvidenceRule(replace(model.metadata, rules=replace(model.metadata.rules, start=start)))
    found = []
    for index, odds in enumerate(pairs):
        signs = Signs(*(odds or (0, 0)), *[0] * 8)
        side = taught[index] if taught else math.inf
        reading = odds and Reading(signs, [signs], None, 1, True, side)
        found.append(bool(rule.accepted(Posterior([1, 0, 0, 0], 0, 1), 1, reading, [confidence])))
    return found


def first_signs(model, posterior, features, bad=None):
    space, frame = (
        Space(model, model.extractor(), True),
        Frame(None, None, features, np.ones(8), bad, {}, 1e9),
    )
    return SignMeter(model, space).read(frame, posterior, Today(model.metadata, space, None)).signs


def test_going_on_is_easier_than_starting_but_only_without_a_break(model):
    assert not any(accepted(model, *[DOUBTFUL] * 50))
    assert all(accepted(model, PLAIN, *[DOUBTFUL] * 50))
    assert accepted(model, PLAIN, None, DOUBTFUL) == [True, False, False]


def test_a_motion_ends_on_the_window_that_no_longer_supports_it(model):
    for ending in (None, STRANGE):
        assert accepted(model, *[PLAIN] * 30, ending)[-2:] == [True, False]


def test_what_was_taught_starts_nothing_and_ends_a_hold_only_if_plain(model):
    assert accepted(model, *[PLAIN] * 4, taught=[-0.1, 1, -0.1, -1]) == [False, True, True, False]
    assert accepted(model, (3, 3), (3, 3), taught=[0.2, 0.8]) == [False, True]


def test_confidence_is_the_least_probability_of_being_meant(model):
    assert accepted(model, STRANGE, confidence=0) == [True]
    assert accepted(model, (99, 99), confidence=1) == [False]
    odds = [(math.log(p / (1 - p)), -9) for p in (0.79, 0.81)]
    assert accepted(model, *odds, confidence=0.8) == [False, True]


def test_the_network_is_its_formula():
    rule, names = RULES.start, input_names(RULES.start.spans_s)
    inputs, network = np.random.default_rng(0).normal(size=len(names)), rule.network
    units = network.bias + sum(
        inputs[names.index(name)] * np.array(row) for name, row in network.weights.items()
    )
    expected = units[:2] + np.maximum(units[2:], 0) @ network.from_hidden
    assert compile_network(rule)(inputs) == pytest.approx(expected)


def test_each_input_is_what_its_name_says():
    assert Signs._fields == SIGNS
    rule, random = RULES.start, np.random.default_rng(0)
    history, bests = History(3, 0.05, False, rule), [2] * 9 + [0] * 14 + [1] * 3 + [0] * 30
    signs = [Signs(*random.normal(size=len(SIGNS))) for _ in bests]
    clear = random.random(len(bests)) < 0.7
    for best, own, is_clear in zip(bests, signs, clear, strict=True):
        inputs = dict(zip(input_names(rule.spans_s), history.inputs(best, own, 0.5), strict=True))
        reading = None if best == 2 else Reading(own, [own], None, 1, is_clear, 1)
        history.advance(best, own.effort, [best], reading)

    def average(values, span_s, first=0.0):
        keep = 1 - 0.05 / span_s
        return first + lfilter([1 - keep], [1, -keep], np.array(values[:-1], float) - first)[-1]

    named, efforts = np.array(bests) == 0, [each.effort for each in signs]
    run = np.concatenate([np.arange(1, n + 1) for n in (9, 14, 3, 30)])
    mean = np.arcsinh([each.reach for each in signs[-30:]])
    expected = {
        "misfit": own.misfit,
        "soft_odds": math.asinh(own.odds),
        "mean_reach": average([*mean[10:], 0], rule.run_s, mean[:10].mean()),
        "run": math.log(1.5),
        "first": 0,
        "recent_odds": 0.5,
        "effort_before_3s": average(efforts, 3, efforts[0]) - own.effort,
        "changes_10s": average(20 * (np.diff(bests, prepend=2) != 0), 10),
        "unclear_1s": average((np.array(bests) != 2) & ~clear, 1),
        "named_3s": average(named, 3),
        "held_0.3s": average(named & clear & (run >= 10), 0.3),
    }
    assert {name: inputs[name] for name in expected} == pytest.approx(expected)


def test_a_lesson_is_told_from_a_class_by_fishers_discriminant():
    random, rule = np.random.default_rng(0), RULES.start.taught
    lesson, centre = 3 * random.normal(size=(20, 30)), 2 * random.normal(size=30)
    nearest = np.array(
        sorted(lesson, key=lambda each: np.linalg.norm(each - centre))[: rule.nearest]
    )
    pooled = np.eye(30) + rule.spread * np.cov(lesson.T, bias=True)
    fisher, weights = (
        np.linalg.solve(pooled, (centre - nearest).T).T,
        discriminants(lesson, centre, rule),
    )
    half_way = 2 * fisher / np.vecdot(fisher, centre - nearest)[:, None]
    np.testing.assert_allclose(weights, half_way, atol=1e-8)
    (close,) = discriminants(centre[None] + 0.1, centre, rule)  # it would mute the class
    assert 1 / np.linalg.norm(close) == pytest.approx(rule.margin)


@pytest.mark.parametrize("lost", [[], [2], [0, 5]])
def test_the_signs_are_those_of_the_gaussians_without_the_lost_features(ring_model, lost):
    extractor, means = ring_model.extractor(), ring_model.class_means
    covariance, rest = ring_model.covariance, ring_model.metadata.rest_index
    row = np.random.default_rng(0).multivariate_normal(
        0.7 * means[0] + 0.3 * means[rest], covariance
    )
    bad = np.isin(np.arange(8), lost)
    kept = ~touching(extractor.columns, bad)
    precision = np.linalg.inv(covariance[kept][:, kept])

    def product(a, b):
        return a[kept] @ precision @ b[kept]

    posterior = Posterior([0.9] + [0.1 / 7] * 7, 0, 1.0)
    signs = first_signs(ring_model, posterior, np.where(kept, row, np.nan), bad if lost else None)
    own = product(row - means[0], row - means[0]) + DEGREES
    usual = kept.mean() * ring_model.metadata.statistics.spreads[0] + DEGREES
    copies = turned_copies(np.delete(means, rest, axis=0), extractor)
    outward = means[0] - means[rest]
    assert signs.odds == pytest.approx(math.log(9))
    assert [signs.misfit, signs.run_misfit] == pytest.approx([math.log(own / usual)] * 2)
    assert signs.reach == pytest.approx(
        product(row - means[rest], outward) / product(outward, outward)
    )
    nearest = min(product(row - copy, row - copy) for copy in copies) + DEGREES
    assert signs.lead_on_turned == pytest.approx(math.log(nearest / own))


@pytest.mark.parametrize(("channels", "ways"), [(2, 1), (3, 5), (8, 15)])
def test_no_turned_copy_is_the_gesture_itself(channels, ways):
    model = trained(record_session(Arm(channels), ["flexion", "rest"], 2, 1)).model
    copies = turned_copies(model.class_means[:1], model.extractor())
    assert len(copies) == ways
    assert not (copies == model.class_means[0]).all(axis=1).any()
    space = Space(model, model.extractor(), aligns=False)
    rivals = Rivals(space, model.class_means[:1], model.class_means[:0])
    point = space.centres[0][0]
    assert rivals.nearest(point, space.gradient(point), 0, None)[0] > 1


@pytest.mark.parametrize("recipe", ["default", "armband"])
@pytest.mark.parametrize("classifier", ["lda", "svm-linear"])
def test_a_gesture_starts_and_can_then_be_eased(day1, recipe, classifier):
    changes = {"classifier": {"method": classifier}, "alignment": {"enabled": False}}
    decoder, arm = StreamDecoder(trained(day1, recipe, **changes).model), Arm(day=1)
    arm.perform("close")
    firm = decoder.push(arm.read(1500))[-1]
    arm.perform("close", effort=0.35)
    eased = decoder.push(arm.read(1500))[-1]
    assert (firm.label, eased.label) == ("close", "close")
    assert 0 < eased.speed < 0.8 * firm.speed


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_signs_turn_the_band_back_as_the_classifier_does(ring_model, mirrored):
    extractor = ring_model.extractor()
    ring = around_the_ring(ring_model.class_means, extractor)
    for index, placement in enumerate(ring.all):
        if placement.mirrored == mirrored:
            order, fraction = divmod(index, len(ring.means))
            row = ring.means[fraction, 0][np.argsort(ring.orders[order])]
            signs = first_signs(ring_model, Posterior([1.0] + [0] * 7, 0, 1.0, placement), row)
            no_distance = math.log(DEGREES / (ring_model.metadata.statistics.spreads[0] + DEGREES))
            assert signs.misfit == pytest.approx(no_distance)


def test_light_movement_does_not_turn_the_band(ring_model):
    decoder, turned = StreamDecoder(ring_model), Arm(day=1, turn=3)
    for gesture in ("close", "open", "flexion", "extension"):
        turned.perform(gesture, effort=0.1)
        decoder.push(turned.read(3000))
    assert decoder.controller.placement.turn == 0


def scored(model, recordings):
    return combine([score(model, r, list(decode(StreamDecoder(model), r))) for r in recordings])


def test_real_stray_gestures_move_far_less_than_under_the_window_rule(data):
    stray, delivered = {}, {}
    for start in ("window", "evidence"):
        figures = []
        for person in sorted(each.name for each in (data / "stray").iterdir()):
            calibration = read_recording(next((data / "stray" / person / "train").iterdir()))
            model = trained(calibration, "armband", policy={"start": start}).model
            odd = scored(model, [read_recording(data / "stray" / person / "test/untrained.edf")])
            meant = scored(
                model, [read_recording(data / "position" / person / "test/other-day.edf")]
            )
            figures.append([odd.stray_motion, meant.delivered])
        stray[start], delivered[start] = np.mean(figures, axis=0)
    assert stray["evidence"] < 0.6 * stray["window"]
    assert delivered["evidence"] > 0.76  # release 0.2.0 delivers 0.754 for these people


def test_inspect_tells_the_owner_of_a_released_model_to_train_again(files):
    assert "Training again" in cli("inspect", RELEASED / "armband.onnx").out
    assert "Training again" not in cli("inspect", files / "model.onnx").out
    assert json.loads(cli("inspect", RELEASED / "armband.onnx", "--json").out)["format"] == 1
