from dataclasses import replace

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.control.classes.centroids import Centroids
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.placements import Placement
from myoctl.scoring.evaluation import score
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import RULES, trained


def one_pass(turn=0.0, mirrored=False):
    return record_session(Arm(day=2, turn=turn, mirrored=mirrored), repetitions=1, hold_s=2)


def recall(decoder, recording):
    """Goes on from the decoder's present state."""
    decoder.mark_gap()
    decisions = decoder.push(recording.samples)
    start = decisions[0].sample - decoder.model.metadata.framing.window
    decisions = [replace(d, sample=d.sample - start) for d in decisions]
    return score(decoder.model, recording, decisions).mean_recall


@pytest.mark.parametrize(
    ("turn", "mirrored"),
    [(0, False), (0.5, False), (2, False), (4, False), (6.5, False), (3, True)],
)
def test_it_finds_how_the_band_sits(ring_model, turn, mirrored):
    decoder = StreamDecoder(ring_model)
    decoder.push(one_pass(turn, mirrored).samples)
    assert decoder.controller.placement.mirrored == mirrored
    assert abs((decoder.controller.placement.turn - turn + 4) % 8 - 4) < 0.4
    assert recall(decoder, one_pass(turn, mirrored)) > 0.9


def test_it_can_be_switched_off(ring_model):
    decoder = StreamDecoder(ring_model, align=False)
    assert recall(decoder, one_pass()) > 0.95
    assert recall(decoder, one_pass(turn=2)) < 0.5
    assert decoder.controller.placement is None


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.slow
def test_it_holds_through_one_gesture_then_follows_a_moved_band(ring_model, adapt):
    decoder = StreamDecoder(ring_model, adapt=adapt)
    decoder.push(one_pass().samples)
    # Flexion as a band turned by three would show it: alone, that argues for a turn.
    lookalike = record_session(Arm(day=2, turn=3), ["flexion", "rest"], 2, 3).samples
    for _ in range(20):
        decoder.push(lookalike)
        assert decoder.controller.placement == Placement(0)
    decoder.push(one_pass(turn=2).samples)
    assert recall(decoder, one_pass(turn=2)) > 0.95


def test_it_works_with_a_lost_channel(ring_model):
    recording = one_pass(turn=3)
    recording.samples[:, 4] = 0
    decoder = StreamDecoder(ring_model)
    decoder.push(recording.samples)
    assert recall(decoder, recording) > 0.9


def test_a_really_turned_band(data):
    model = trained(read_recording(data / "shift/s00/train/before.edf"), "armband").model
    after = read_recording(data / "shift/s00/test/after1.edf")
    assert (
        recall(StreamDecoder(model, align=False), after)
        < 0.8
        < 0.93
        < recall(StreamDecoder(model), after)
    )


def test_adaptation_cannot_drift_far_however_it_is_misled():
    random = np.random.default_rng(0)
    centres = random.normal(0, 3, (5, 12))
    adaptation = Centroids(centres, 0.1, RULES.today.adapted, Placement(), 8)
    for _ in range(2000):
        label, lure = random.integers(5, size=2)
        adaptation.observe(label, 50 * (centres[lure] - centres[label]) + 100)
        for own, moved in enumerate(centres + adaptation.offsets):
            assert np.linalg.norm(centres - moved, axis=1).argmin() == own
    assert RULES.today.adapted.reach < 0.5
    assert np.linalg.norm(adaptation.offsets, axis=1).max() < np.ptp(centres, axis=0).sum()


def test_adaptation_gains_on_a_real_later_day_and_ends_with_the_decoder(data):
    model = trained(read_recording(data / "kanoga/s1/train/day01.edf"), "armband").model
    days = [read_recording(data / f"kanoga/s1/test/day{day}.edf") for day in (16, 20, 23)]
    frozen = [recall(StreamDecoder(model), day) for day in days]
    assert np.mean([recall(StreamDecoder(model, adapt=True), day) for day in days]) > np.mean(
        frozen
    )
    assert [recall(StreamDecoder(model), day) for day in days] == frozen
