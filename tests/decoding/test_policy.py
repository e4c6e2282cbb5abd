import numpy as np
import pytest
from msgspec.structs import replace

from myoctl import read_recording
from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.fusion import fusion_weights
from myoctl.control.classes.policy import Policy
from myoctl.decoding.decoder import StreamDecoder
from myoctl.scoring.evaluation import cues
from myoctl.simulation.arm import Arm
from tests.helpers import trained

CLOSE, FLEXION, OPEN, REST = range(4)


def posterior(best, probability=0.999, strangeness=1.0):
    return Posterior(
        [probability if c == best else (1 - probability) / 3 for c in range(4)], best, strangeness
    )


def run(model, posteriors, **settings):
    policy = Policy(
        model.metadata, replace(model.metadata.recipe.policy, **{"start": "window"} | settings)
    )
    orders = [policy.decide(each, effort=1e9) for each in posteriors]
    return [next(iter(speeds.items()), (None, 0.0)) for _, speeds in orders]


def random_posteriors():
    random = np.random.default_rng(0)
    classes = np.repeat(random.integers(4, size=200), random.integers(1, 8, 200))
    return [posterior(int(c), random.uniform(0.3, 1)) for c in classes]


@pytest.mark.parametrize("settings", [{}, {"votes": 5}, {"ramp_ms": 800}, {"smoothing": 0.99}])
def test_no_setting_delays_a_stop(model, settings):
    posteriors = random_posteriors()
    for each, (chosen, speed) in zip(posteriors, run(model, posteriors, **settings), strict=True):
        assert chosen in (each.best, None)
        assert (speed == 0) == (chosen in (None, REST))
        assert (chosen == REST) == (each.best == REST)


def test_rejection_only_grows_with_the_threshold(model):
    posteriors = random_posteriors()
    rejected = [
        sum(chosen is None for chosen, _ in run(model, posteriors, confidence=threshold))
        for threshold in (0, 0.5, 0.9, 0.99)
    ]
    assert 0 == rejected[0] < rejected[1] < rejected[2] < rejected[3]


def test_steady_evidence_adds_up_but_one_such_window_does_not_move(model):
    chosen = [c for c, _ in run(model, [posterior(REST)] * 3 + [posterior(OPEN, 0.8)] * 4)]
    assert (chosen[3], chosen[-1]) == (None, OPEN)


def test_a_vote_removes_short_runs(model):
    posteriors = [posterior(c) for c in [OPEN] * 5 + [CLOSE] * 2 + [OPEN] * 3]
    chosen = [c for c, _ in run(model, posteriors, votes=5, smoothing=0)]
    assert chosen == [None, None, OPEN, OPEN, OPEN, None, None, OPEN, OPEN, OPEN]


@pytest.mark.parametrize("length", [3, 5, 9])
def test_fusion_switches_like_a_vote_but_lets_rest_through(model, length):
    assert fusion_weights(3) == pytest.approx([3.902, 3.303, 2.796], abs=1e-3)
    posteriors = [posterior(c) for c in [OPEN] * 10 + [CLOSE] * 10 + [REST, OPEN]]
    chosen = [c for c, _ in run(model, posteriors, fusion=length, confidence=0, smoothing=0)]
    assert chosen.index(CLOSE) - 9 == (length + 1) / 2
    assert chosen[-2:] == [REST, OPEN]


def test_the_ramp(model):
    posteriors = [posterior(c) for c in [OPEN] * 6 + [CLOSE, OPEN]]
    speeds = [speed for _, speed in run(model, posteriors, ramp_ms=500, smoothing=0)]
    assert speeds == pytest.approx([0.2, 0.4, 0.6, 0.8, 1, 1, 0.2, 0.8])


def test_input_like_no_class_moves_nothing(model):
    arm = Arm(day=2)
    seconds = np.arange(3000)[:, None] / 1000
    whine = np.sin(2 * np.pi * (120 + 30 * seconds) * seconds)  # a steady one would be removed
    motor = 300 * whine * [1, 1, 0.5, 0, 0, 0, 0.1, 0.3]
    decisions = StreamDecoder(model, confidence=0).push(arm.read(3000) + motor)
    assert {(d.label, d.speed) for d in decisions} == {(None, 0)}


@pytest.mark.parametrize("subject", ["s1", "s2"])
def test_speed_rises_with_real_effort(data, subject):
    folder = data / "intensity" / subject
    model = trained(read_recording(folder / "train/ramp.edf"), "armband").model
    speeds = []
    for effort in (20, 40, 60, 80):
        held = read_recording(folder / f"test/effort{effort}.edf")
        decisions = StreamDecoder(model).push(held.samples)
        cued = zip(cues(model, held, decisions), decisions, strict=True)
        speeds.append(np.mean([d.speed for cue, d in cued if d.label == cue not in (None, "rest")]))
    assert np.diff(speeds).min() > 0.05
