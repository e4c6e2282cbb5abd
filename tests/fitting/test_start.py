"""The start rule's fitter sees what the decoder does, and its gradient is right."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.accuracy.subjects import Subject
from fitting import network
from fitting.figures import Scorer, accepted
from fitting.rows import INPUTS, observe
from fitting.start import NEEDED, fitted
from fitting.trials import SIMULATED, trials
from myoctl.decoding.decoder import StreamDecoder
from myoctl.scoring.evaluation import score
from tests.compatibility.traces import uncorrected
from tests.helpers import RULES

ARM = Subject(SIMULATED, Path("2"))


@pytest.fixture(scope="module")
def scorer():
    return Scorer(*observe(ARM))


def odds_of(stored, inputs):
    units = inputs @ np.array([stored["weights"][name] for name in INPUTS]) + stored["bias"]
    return units[:, :2] + np.maximum(units[:, 2:], 0) @ stored["from_hidden"] - NEEDED


def test_the_gradient_is_that_of_the_recurrence():
    random = np.random.default_rng(0)
    odds, (of_move, of_start) = random.normal(size=(40, 2)), random.normal(size=(2, 40))
    follows = np.arange(40) % 13 > 0

    def cost(odds):
        total = moving = 0.0
        for (start, go_on), *row in zip(expit(odds), follows, of_move, of_start, strict=True):
            before = moving * row[0]
            moving = start + (1 - start) * go_on * before
            total += row[1] * moving + row[2] * start * (1 - before)
        return total

    steps = 1e-6 * np.eye(80).reshape(80, 40, 2)
    numeric = [(cost(odds + step) - cost(odds - step)) / 2e-6 for step in steps]
    found = network.gradient(odds, follows, of_move, of_start)
    np.testing.assert_allclose(found.ravel(), numeric, atol=1e-7)


@pytest.mark.slow
def test_its_figures_are_the_decoders(scorer):
    shipped = {key: getattr(RULES.start.network, key) for key in ("weights", "bias", "from_hidden")}
    found = scorer.by_trial(accepted(scorer.rows, odds_of(shipped, scorer.rows.inputs)))
    for index, trial in enumerate(trials(ARM)):
        decisions = StreamDecoder(uncorrected(trial.model)).push(trial.recording.samples)
        real = score(trial.model, trial.recording, decisions)
        assert found["wrong"][index] == pytest.approx(100 * real.wrong_motion, abs=0.3)
        assert found["delivered"][index] == pytest.approx(100 * real.delivered, abs=0.7)


@pytest.mark.slow
def test_a_fit_repeats_and_is_stored_as_it_was_fitted(scorer):
    everyone = scorer.trials.windows > 0
    (stored, odds), (again, _) = fitted(scorer, everyone), fitted(scorer, everyone)
    assert stored == again
    assert ((odds_of(stored, scorer.rows.inputs) > 0) == (odds > 0)).mean() > 0.995
