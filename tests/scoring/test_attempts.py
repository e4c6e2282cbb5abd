from dataclasses import replace

import numpy as np
import pytest

from myoctl import Decision, Recording, Span
from myoctl.scoring.attempts import fair_attempts, judge_attempts
from myoctl.scoring.evaluation import combine, score
from myoctl.training.everyday import EVERYDAY, as_everyday


def recording_of(*spans, seconds=30, gaps=()):
    """At 1 kHz, with the spans in seconds."""
    spans = [Span(round(1000 * a), round(1000 * b), label) for a, b, label in spans]
    samples = np.zeros((1000 * seconds, 8))
    return Recording(samples=samples, rate=1000, channels=[], spans=spans, gaps=gaps)


def decided(*motions, seconds=30, step=100, speed=1.0):
    """Rest, but for the decisions from each motion's first ms to its last."""
    decisions = []
    for sample in range(300, 1000 * seconds + 1, step):
        label = next((name for a, b, name in motions if a <= sample <= b), "rest")
        moving = speed * (label != "rest")
        decisions.append(
            Decision(sample=sample, state="ok", label=label, raw_label=label, speed=moving)
        )
    return decisions


CUED = recording_of((1, 5, "rest"), (6, 10, "close"), (11, 15, "rest"))


@pytest.mark.parametrize(
    ("motions", "clean", "spoiled", "delay"),
    [
        ([(5600, 6500, "close")], True, False, 600),
        ([(5600, 6400, "close")], False, False, 600),
        ([(5600, 6000, "close"), (10600, 11000, "close")], True, False, 600),
        ([(5100, 5100, "open"), (5600, 9000, "close")], False, True, 600),
        ([(5600, 9000, "close"), (11000, 11000, "open")], False, True, 600),
        ([(5000, 5000, "open"), (5600, 9000, "close"), (11100, 11100, "open")], True, False, 600),
        ([], False, False, None),
    ],
)
def test_an_attempt_runs_from_a_second_before_to_a_second_after(motions, clean, spoiled, delay):
    (attempt,) = judge_attempts(CUED, {"rest"}, decided(*motions), 0.1)
    assert (attempt.clean, attempt.spoiled, attempt.cue_to_motion_ms) == (clean, spoiled, delay)


def test_a_label_at_speed_0_is_no_motion():
    decisions = decided((5600, 8000, "close"), (9000, 9500, "open"), speed=0)
    (attempt,) = judge_attempts(CUED, {"rest"}, decisions, 0.1)
    assert (attempt.clean, attempt.spoiled) == (False, False)


@pytest.mark.parametrize(("last", "clean"), [(6950, False), (6975, True)])
def test_a_second_of_motion_is_a_second_at_any_step(last, clean):
    (attempt,) = judge_attempts(CUED, {"rest"}, decided((6000, last, "close"), step=25), 0.025)
    assert attempt.clean == clean


def test_after_a_pause_the_cue_is_unknown():
    calibration = recording_of((2.3, 5, "rest"), (7.3, 10, "close"), (12.3, 15, "open"))
    decisions = decided((7200, 10300, "close"), (12200, 15300, "open"))
    attempts = judge_attempts(calibration, {"rest"}, decisions, 0.1)
    assert [(a.clean, a.cue_to_motion_ms) for a in attempts] == [(True, None)] * 2


def test_gestures_that_the_rule_would_wrong_are_not_judged():
    spaced = [(2, 4, "a"), (6, 8, "b"), (10, 12, "c"), (14, 16, "d")]

    def judged(*spans, gaps=()):
        return "".join(s.label for s in fair_attempts(recording_of(*spans, gaps=gaps), {"rest"}))

    assert judged(*spaced) == "abcd"
    assert judged(*spaced, (17, 19, "neighbour")) == "abc"
    assert judged(*spaced, (20, 20.5, "brief")) == "abcd"
    assert judged((0.5, 4, "onset missing"), *spaced[1:]) == "bcd"
    assert judged(*spaced, gaps=[5500, 11000]) == "ad"
    end_to_end = ["x", "y", "rest", "alone by chance", "rest", "y", "x"]
    assert judged(*((3 * k, 3 * k + 3, name) for k, name in enumerate(end_to_end))) == ""


def test_what_follows_a_gap_is_no_part_of_the_attempt():
    decisions = decided((5600, 9000, "close"), (10600, 11000, "open"))
    (attempt,) = judge_attempts(replace(CUED, gaps=[10000]), {"rest"}, decisions, 0.1)
    assert attempt.clean


def test_everyday_movement_counts_as_rest_but_is_no_class(model):
    decisions = decided((5600, 10000, "close"), (20000, 20400, "open"), (25000, 25000, "close"))
    both = replace(CUED, spans=[*CUED.spans, Span(16000, 30000, EVERYDAY)])
    plain, mixed = score(model, CUED, decisions), score(model, both, decisions)
    for figure in ("recall", "confusion", "wrong_motion", "delivered", "attempts"):
        assert getattr(mixed, figure) == getattr(plain, figure)
    starts = [(s.time_s, s.label, s.duration_s) for s in mixed.false_start_list]
    assert starts == [(20, "open", 0.5), (25, "close", 0.1)]
    assert mixed.stray_motion == 6 / (38 + 38 + 138)
    assert mixed.false_starts_per_minute == pytest.approx(2 / (21.4 / 60))

    day = score(model, as_everyday(CUED), decisions)
    assert (day.summary()["mean_recall"], day.recall, day.false_starts) == (None, {}, 3)
    total = combine([plain, day])
    assert (total.mean_recall, total.clean_attempts) == (plain.mean_recall, 1)
    assert total.stray_motion == day.stray_motion / 2
