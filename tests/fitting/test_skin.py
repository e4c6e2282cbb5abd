"""The command that fits the guards at the skin works on the guards' own signs."""

import json

import numpy as np
import pytest

from fitting import skin, skin_signs
from fitting.fault_models import MODELS, off_arm
from myoctl.decoding.decoder import StreamDecoder
from myoctl.guards.odds import OF_ALL
from myoctl.model.rules import TABLES, current
from myoctl.simulation.arm import Arm

SHIPPED = json.loads((TABLES / "skin.json").read_text())


def weights_of(word):
    table = SHIPPED["rules"]["skin"][word]
    return table | table.get("weights", {})


@pytest.mark.parametrize("fault", MODELS, ids=lambda each: each.__name__)
def test_a_fault_is_seeded_and_touches_the_channels_that_it_blames(fault):
    clean = np.random.default_rng(0).normal(size=(1000, 6))
    first, again = (fault(clean.copy(), 200.0, np.random.default_rng(1), 3.0) for _ in range(2))
    np.testing.assert_array_equal(first.samples, again.samples)
    changed = np.flatnonzero((first.samples != clean).any(axis=0))
    assert tuple(changed) == (first.channels or tuple(range(6)))


def test_the_fit_names_a_fault_when_the_decoder_does(ring_model):
    samples = Arm(day=2).read(6000)
    offset = samples.mean(axis=0)
    noise = off_arm(samples[:2000], 1000.0, np.random.default_rng(3), 100.0).samples
    samples[2000:4000] = offset + noise
    watched = skin_signs._watchable(ring_model)
    clip = skin_signs._clip("", "", "", "", (), watched, skin_signs._looks(watched, samples))
    rule, named = current().skin, np.zeros(len(clip.calm), dtype=bool)
    for word in OF_ALL:
        weights = weights_of(word)
        named |= skin.Looks(word, [clip], weights, rule).named(weights["bias"])[0][:, 0]
    stopped = [d.state == "bad_signal" for d in StreamDecoder(ring_model).push(samples)]
    assert 15 < sum(stopped) < 40
    assert np.count_nonzero(named != stopped) <= 2  # leaving a channel out changes the signs


def test_the_shipped_weights_point_as_their_causes_do():
    assert SHIPPED["fitted_on"] == skin_signs.CREDITS
    for word, regression in skin.REGRESSIONS.items():
        weights = weights_of(word)
        assert all(weights[sign] >= 0 for sign in regression.raises)
        assert all(weights[sign] <= 0 for sign in regression.lowers)
