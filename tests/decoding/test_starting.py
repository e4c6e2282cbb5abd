"""The start rule that knows "none of these", and the signs that it weighs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.rivals import Rivals
from myoctl.control.classes.signs import SignMeter, Signs
from myoctl.control.classes.starting import EvidenceRule
from myoctl.control.classes.today import Today
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.dsp.columns import touching
from myoctl.dsp.frame import Frame
from myoctl.model.motions import Motions
from myoctl.model.placements import around_the_ring
from myoctl.model.space import Space
from myoctl.scoring.evaluation import combine, score
from myoctl.simulation.arm import Arm, record_session
from tests.decoding.definitions import turned_copies
from tests.helpers import DEGREES, RULES, cli, trained

RELEASED = Path(__file__).parents[1] / "compatibility/0.1.0"
PLAIN = Signs(6, 6, 0, 0, 0, 0, 1, 0, 1, math.inf)
DOUBTFUL = PLAIN._replace(odds=0.5, odds_today=0.5, lead_on_turned=0)
STRANGE = DOUBTFUL._replace(misfit=1.2, run_misfit=1.2)


def accepted(sequence, confidence=0.9):
    rule, posterior = (
        EvidenceRule(Motions(["a", "b"], None, True), 0.1, RULES.start),
        Posterior([0.6, 0.4], 0, 1.0),
    )
    return [
        bool(rule.accepted(posterior, [signs] if signs else [], [confidence])) for signs in sequence
    ]


def first_signs(model, posterior, features, bad=None):
    space, frame = (
        Space(model, model.extractor(), True),
        Frame(None, None, features, None, bad, {}, 1e9),
    )
    return SignMeter(model, space).read(frame, posterior, Today(model.metadata, space, None)).signs


def test_going_on_is_easier_than_starting_but_only_for_a_while():
    assert not any(accepted([DOUBTFUL] * 50))
    assert all(accepted([PLAIN] + [DOUBTFUL] * 50))
    assert accepted([PLAIN, None, DOUBTFUL]) == [True, False, True]
    assert not accepted([PLAIN] + [None] * 100 + [DOUBTFUL])[-1]


def test_a_motion_ends_on_the_window_that_no_longer_supports_it():
    taught = PLAIN._replace(lead_on_everyday=-0.1)
    for ending in (None, STRANGE, taught):
        assert accepted([PLAIN] * 30 + [ending])[-2:] == [True, False]


def test_confidence_runs_from_everything_to_nothing():
    assert all(accepted([STRANGE], confidence=0))
    assert not any(accepted([PLAIN._replace(odds=20, odds_today=20)] * 9, confidence=1))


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
        for person in ("s01", "s03", "s05"):
            calibration = read_recording(next((data / "stray" / person / "train").iterdir()))
            model = trained(calibration, "armband", policy={"start": start}).model
            odd = scored(model, [read_recording(data / "stray" / person / "test/untrained.edf")])
            meant = scored(
                model, [read_recording(data / "position" / person / "test/other-day.edf")]
            )
            figures.append([odd.stray_motion, meant.delivered])
        stray[start], delivered[start] = np.mean(figures, axis=0)
    assert stray["evidence"] < 0.6 * stray["window"]
    assert delivered["evidence"] > 0.8


def test_inspect_tells_the_owner_of_a_released_model_to_train_again(files):
    assert "Training again" in cli("inspect", RELEASED / "armband.onnx").out
    assert "Training again" not in cli("inspect", files / "model.onnx").out
    assert json.loads(cli("inspect", RELEASED / "armband.onnx", "--json").out)["format"] == 1
