from dataclasses import replace

import numpy as np
import pytest

from myoctl import InputError, read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.recipe import load_recipe
from myoctl.scoring.evaluation import combine, cues, score
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.train import train
from myoctl.training.update import update
from tests.helpers import CLASSES, GESTURE_RECIPES, trained


@pytest.mark.parametrize("recipe", GESTURE_RECIPES)
@pytest.mark.parametrize("adapt", [False, True])
def test_any_chunking_gives_the_same_decisions(recipe, adapt, day1, day2):
    model = trained(day1, recipe).model
    adapt &= model.metadata.linear  # the others refuse it
    samples = day2.samples.copy()
    samples[2000:2400, 1] = np.nan
    samples[4000:4900, 2] = 0
    whole = StreamDecoder(model, adapt=adapt).push(samples)
    random = np.random.default_rng(0)
    for sizes in ([1], [0, 1, 2, 99, 100, 101, 250, 777]):
        decoder, decisions, start = StreamDecoder(model, adapt=adapt), [], 0
        while start < len(samples):
            size = random.choice(sizes)
            decisions += decoder.push(np.asfortranarray(samples[start : start + size]))
            start += size
        assert decisions == whole


def test_messages_count_windows_and_samples(model, day2):
    decisions = StreamDecoder(model).push(day2.samples[:1000])
    assert [(d.seq, d.sample, d.time) for d in decisions] == [
        (k, 250 + 100 * k, (250 + 100 * k) / 1000) for k in range(8)
    ]
    for decision in decisions:
        assert sum(decision.probabilities.values()) == pytest.approx(1)
        assert decision.probabilities[decision.raw_label] == decision.confidence
        assert (decision.model, decision.latency_ms) == (model.id, None)


def test_the_trainer_sees_the_features_that_the_decoder_does(day1):
    training = trained(day1)
    decisions = StreamDecoder(training.model).push(day1.samples)
    live = [
        d for d, cue in zip(decisions, cues(training.model, day1, decisions), strict=True) if cue
    ]
    fitted = training.fitted
    offsets = fitted.project(training.features)[:, None] - fitted.project(fitted.means)
    students_t = (1 + (offsets**2).sum(axis=2) / 20) ** -10
    expected = students_t / students_t.sum(axis=1, keepdims=True)
    np.testing.assert_allclose([list(d.probabilities.values()) for d in live], expected, rtol=1e-6)


def test_no_window_spans_a_gap(model, day2):
    decoder = StreamDecoder(model)
    decoder.push(day2.samples[:420])
    decoder.mark_gap()
    after = decoder.push(day2.samples[1000:1300] + 50_000)
    (fresh,) = StreamDecoder(model).push(day2.samples[1000:1300])
    assert [(d.seq, d.sample) for d in after] == [(2, 670)]
    assert after[0].probabilities == pytest.approx(fresh.probabilities)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308, 0.0])
def test_nothing_but_finite_numbers_reaches_a_message(model, day2, value):
    samples = day2.samples.copy()
    samples[1000:2000] = value
    decisions = StreamDecoder(model).push(samples)
    assert all("NaN" not in d.to_json() for d in decisions)
    assert {(d.state, d.label, d.speed) for d in decisions if 1100 < d.sample <= 2000} == {
        ("bad_signal", None, 0)
    }
    assert decisions[-1].state == "ok"


def test_a_wrong_shape_is_refused(model):
    assert StreamDecoder(model).push([]) == []
    for shape in [(10, 7), (8,), (2, 8, 8)]:
        with pytest.raises(InputError, match=r"needs \(n, 8\)"):
            StreamDecoder(model).push(np.zeros(shape))


@pytest.mark.parametrize(("channels", "rate"), [(2, 100), (32, 500), (3, 1111.111), (2, 10_000)])
@pytest.mark.parametrize("recipe", ["default", "armband"])
@pytest.mark.slow
def test_the_corners_of_the_supported_range(channels, rate, recipe):
    calibration = record_session(Arm(channels, rate), ["flexion", "extension", "rest"], 2, 2)
    model = trained(calibration, recipe).model
    later = record_session(Arm(channels, rate, day=2), ["flexion", "extension", "rest"], 1, 2)
    assert score(model, later, StreamDecoder(model).push(later.samples)).mean_recall > 0.9


def relabelled(recording, names):
    spans = [replace(s, label=names.get(s.label, s.label)) for s in recording.spans]
    return replace(recording, spans=[span for span in spans if span.label])


@pytest.mark.parametrize("recipe", ["default", "hudgins", "norgaard-emg"])
@pytest.mark.parametrize(
    ("label", "option"),
    [("rest", None), ("REST", None), ("idle", "idle"), ("idle", None), ("", None)],
)
def test_a_relaxed_arm_never_moves(day1, recipe, label, option):
    model = trained(relabelled(day1, {"rest": label}), recipe, rest=option).model
    arm = Arm(day=3)
    assert {d.speed for d in StreamDecoder(model).push(arm.read(5000))} == {0}
    arm.perform(CLASSES[0])
    assert StreamDecoder(model).push(arm.read(1000))[-1].speed > 0


@pytest.mark.parametrize("label", ["idle", ""])
@pytest.mark.parametrize("subject", ["3dc/s02", "intensity/s1", "kanoga/s1", "shift/s00"])
def test_a_real_relaxed_arm_never_moves_without_a_rest_class(data, subject, label):
    recording = read_recording(next((data / subject / "train").iterdir()))
    model = trained(relabelled(recording, {"rest": label})).model
    rests = [span for span in recording.spans if span.label == "rest"]
    speeds = [
        decision.speed
        for span in rests
        for decision in StreamDecoder(model).push(recording.samples[span.start : span.stop])[2:]
    ]
    assert np.mean(np.array(speeds) > 0) < 0.02


def test_rest_under_two_names_is_one_class(day1):
    spans = [replace(s, label="Idle") if k == 3 else s for k, s in enumerate(day1.spans)]
    model = trained(replace(day1, spans=spans), rest="idle").model
    assert (model.rest, sorted(model.classes)) == ("Idle", ["Idle", "close", "flexion", "open"])
    assert update(model, [relabelled(day1, {"rest": "relax", "open": "OPEN"})]).added == []


def test_default_stays_accurate_over_kaufmanns_21_days(data):
    calibration = [read_recording(path) for path in sorted(data.glob("kaufmann/s1/train/*.edf"))]
    decoder = StreamDecoder(train(calibration, load_recipe("default")).model)
    later = [read_recording(path) for path in sorted(data.glob("kaufmann/s1/test/*.edf"))]
    scores = [score(decoder.model, each, list(decode(decoder, each))) for each in later]
    assert len(scores) == 39
    assert combine(scores).mean_recall >= 0.90
