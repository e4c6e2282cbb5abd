from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from myoctl.base.errors import InputError
from myoctl.model.recipe import load_recipe
from myoctl.recordings.recording import Recording
from myoctl.studies import gait
from myoctl.training.fitting import fit

RATE = 1000


def walk(period_s, width, seconds, seed=0):
    """Noise that swells once a stride; `width` is the burst's, as a share of the stride."""
    phase = np.arange(seconds * RATE) / RATE / period_s % 1
    strength = 0.02 + np.exp(-(((phase - 0.5) / width) ** 2))
    samples = np.random.default_rng(seed).normal(0, strength)[:, None]
    return Recording(samples=samples, rate=RATE, channels=["soleus"])


def test_ampd_finds_the_peaks_of_a_sine_but_the_one_near_its_start():
    sine = np.sin(2 * np.pi * np.arange(1000) / 100)
    assert gait.ampd(sine).tolist() == list(range(125, 1000, 100))
    assert gait.ampd(sine + 0.3 * np.arange(1000)).tolist() == list(range(125, 1000, 100))


@pytest.mark.parametrize("seed", range(3))
def test_ampd_equals_the_whole_scalogram(seed):
    x = np.random.default_rng(seed).normal(np.sin(np.arange(200) / 5), 0.3)
    y, n = signal.detrend(x), len(x)
    marks = np.array(
        [
            [k <= i < n - k and y[i] > max(y[i - k], y[i + k]) for i in range(n)]
            for k in range(1, n // 2)
        ]
    )
    expected = np.flatnonzero(marks[: marks.sum(axis=1).argmax() + 1].all(axis=0))
    assert len(expected) >= 4
    assert gait.ampd(x).tolist() == expected.tolist()


@pytest.mark.parametrize("x", [[], [1.0, 2.0], [3.0] * 50])
def test_ampd_finds_nothing_in_nothing(x):
    assert len(gait.ampd(np.array(x))) == 0


def test_the_envelope_is_the_modulation_with_no_delay_or_offset():
    time = np.arange(4 * RATE) / RATE
    modulation = (1 - np.cos(2 * np.pi * time)) / 2
    raw = 500 + 80 * modulation * np.sin(2 * np.pi * 137 * time)
    assert gait.envelope(raw[:, None], RATE, 20, 4)[:, 0] == pytest.approx(modulation, abs=0.02)


def test_strides_of_any_length_become_alike():
    ramps = np.arange(100.0)[:, None] * [1, -1]
    strides = gait.time_normalise(ramps, np.array([10, 20, 60]), points=3)
    assert strides.tolist() == [[[10, 15, 20], [-10, -15, -20]], [[20, 40, 60], [-20, -40, -60]]]


def test_frequencies_are_in_cycles_a_stride():
    stride = 1 + np.sin(2 * np.pi * 3 * np.arange(500) / 500)
    row = gait.stride_features(stride[None, None], ["mnf", "mdf"])[0, 0]
    assert row == pytest.approx([*stride, 3, 3])


def test_the_recipe_tells_gaits_apart_in_new_trials():
    recipe = load_recipe("lashgari")

    def strides(seed):
        trials = [walk(1.1, 0.05, 35, seed), walk(0.7, 0.2, 23, seed)]
        rows = [gait.stride_rows(trial, recipe)[:, 0] for trial in trials]
        assert all(29 <= len(each) <= 32 for each in rows)
        return np.concatenate(rows), np.repeat([0, 1], [len(each) for each in rows])

    new_rows, cued = strides(1)
    fitted = fit(*strides(0), recipe, None)
    coordinates, decided = fitted.project(new_rows), fitted.scores(new_rows).argmax(axis=1)
    assert coordinates.shape == (len(cued), 2)
    assert (decided == cued).mean() > 0.95


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"samples": np.zeros((3000, 1))}, "no whole stride"),
        ({"samples": np.full((3000, 1), np.nan)}, "missing samples"),
        ({"samples": np.ones((10, 1))}, "Record more strides"),
        ({"gaps": [100]}, "missing samples"),
        ({"rate": 40}, "too slowly"),
    ],
)
def test_unusable_trials_are_refused(changes, phrase):
    with pytest.raises(InputError, match=phrase):
        gait.stride_rows(replace(walk(1, 0.1, 3), **changes), load_recipe("lashgari"))
