"""The online tests, on trials whose answers can be worked out by hand."""

import csv
import io
import math
from collections import Counter

import msgspec
import pytest
from pytest import approx

from myoctl.base.errors import InputError
from myoctl.console.trials.course import Course
from myoctl.console.trials.design import Choice, Task, design
from myoctl.console.trials.joints import Joint, joints_of, shape_of
from myoctl.console.trials.results import (
    Result,
    Trial,
    decisions_csv,
    method_of,
    summarise,
    trials_csv,
)
from myoctl.console.trials.scoring import Step, replay

SIX = ["close", "open", "flexion", "extension", "pronation", "supination"]
REST, DOUBT = Step("ok"), Step("uncertain")


def moving(count, **motions):
    return [Step("ok", motions)] * count


def rules_of(kind, period_s=0.1, **more):
    return design(Choice(kind, **more), SIX, period_s, seed=1)[0]


def reach(target, width=10):
    return Task(start=[0] * len(target), target=target, width=width, movable=[True] * len(target))


def test_motion_test():
    steps = [REST] * 7 + moving(3, open=1) + moving(4, close=0.1) + [DOUBT] * 2
    trial = replay(rules_of("motion"), Task("close"), steps + moving(20, close=1))
    assert (trial.outcome, len(trial.steps)) == ("completed", 22)
    assert trial.figures() == approx({"selection_s": 0.3, "completion_s": 1.4, "accuracy": 10 / 15})


def test_the_motion_tests_goal_is_in_seconds():
    trial = replay(rules_of("motion", 0.025), Task("close"), moving(99, close=1))
    assert len(trial.steps) == 40


@pytest.mark.parametrize(("wrong", "outcome"), [(41, "completed"), (42, "failed")])
def test_the_motion_tests_limit_runs_from_the_onset(wrong, outcome):
    steps = [REST] * 30 + moving(wrong, open=1) + moving(10, close=1)
    trial = replay(rules_of("motion"), Task("close"), steps)
    assert trial.outcome == outcome
    assert trial.figures()["completion_s"] == (approx(5) if outcome == "completed" else None)


def test_a_motion_that_never_comes_fails():
    trial = replay(rules_of("motion"), Task("close"), [REST] * 99)
    assert (trial.outcome, len(trial.steps)) == ("failed", 50)
    assert set(trial.figures().values()) == {None}


def test_two_motions_at_once_are_right_only_together():
    steps = moving(5, close=1) + moving(10, close=1, pronation=1)
    assert replay(rules_of("motion"), Task("close+pronation"), steps).figures()[
        "selection_s"
    ] == approx(0.5)
    assert replay(rules_of("motion"), Task("close"), steps + [REST] * 50).outcome == "failed"
    assert replay(rules_of("motion"), Task("close + pronation"), steps).outcome == "completed"


@pytest.mark.parametrize("state", ["no_signal", "bad_signal", "late", "paused"])
@pytest.mark.parametrize("kind", ["motion", "tac"])
def test_a_fault_voids_a_trial(kind, state):
    task = Task("close") if kind == "motion" else reach([10, 0, 0])
    steps = [*moving(1, close=1), Step(state), *moving(9, close=0.01), *[REST] * 99]
    assert replay(rules_of(kind), task, steps).outcome == "void"


def test_tac_with_an_overshoot():
    """10 a step: in at 40, out at 50, and back to 40."""
    steps = moving(5, flexion=1) + [REST] * 3 + moving(2, extension=0.5) + [REST] * 99
    trial = replay(rules_of("tac"), reach([0, 40, 0], width=8), steps)
    assert (trial.outcome, len(trial.steps)) == ("completed", 30)
    assert trial.figures() == approx(
        {"completion_s": 1.0, "path_efficiency": 40 / 60, "overshoots": 1}
    )


@pytest.mark.parametrize(("joints", "best"), [(2, 0.707), (3, 0.577)])
def test_one_joint_at_a_time_cannot_follow_a_diagonal(joints, best):
    names, task = ["close", "flexion", "pronation"][:joints], [40] * joints + [0] * (3 - joints)
    in_turn = [step for name in names for step in moving(4, **{name: 1})]
    together = moving(4, **dict.fromkeys(names, 1))
    for steps, efficiency in [(in_turn, best), (together, 1)]:
        figures = replay(rules_of("tac"), reach(task), steps + [REST] * 20).figures()
        assert figures["path_efficiency"] == approx(efficiency, abs=1e-3)


def test_a_wrong_motion_must_be_undone_unless_its_joint_is_fixed():
    steps = moving(2, pronation=1) + moving(4, close=1) + [REST] * 200
    free = reach([40, 0, 0])
    fixed = msgspec.structs.replace(free, movable=[True, False, False])
    assert replay(rules_of("tac"), fixed, steps).outcome == "completed"
    failed = replay(rules_of("tac"), free, steps)
    assert (failed.outcome, len(failed.steps), failed.position) == ("failed", 150, [40, 0, 20])


def test_a_joint_stops_at_its_end():
    assert replay(rules_of("tac"), reach([0, 40, 0]), moving(30, close=1)).position == [50, 0, 0]


def test_fitts():
    """5 a step. The target spans 26 to 34, and the cursor drifts on by 1 during the dwell."""
    steps = moving(6, flexion=1) + moving(2, flexion=0.1) + [REST] * 99
    bits = math.log2(30 / 8 + 1)
    assert replay(rules_of("fitts"), reach([30, 0], 8), steps).figures() == approx(
        {
            "completion_s": 0.6,
            "path_efficiency": 30 / 31,
            "difficulty_bits": bits,
            "throughput": bits / 0.6,
            "stopping_distance": 1,
            "overshoots": 0,
        }
    )


def test_a_fitts_target_is_round():
    corner = moving(1, flexion=0.7, close=0.7) + moving(6, flexion=1) + [REST] * 150
    assert replay(rules_of("fitts"), reach([30, 0], 8), corner).outcome == "failed"


def test_the_summary():
    rules = rules_of("fitts")
    trials = [
        # 1, 2 and 3 bits, reached after 1, 3 and 2 s: r is 0.5.
        (reach([5, 0], 5), [REST] * 9 + moving(1, flexion=1) + [REST] * 10),
        (reach([15, 0], 5), [REST] * 27 + moving(3, flexion=1) + [REST] * 10),
        (reach([35, 0], 5), [REST] * 13 + moving(7, flexion=1) + [REST] * 10),
        (reach([5, 0], 5), moving(2, flexion=1) + [REST] * 150),
        (reach([5, 0], 5), [*moving(2, flexion=1), Step("bad_signal")]),
    ]
    assert summarise([replay(rules, *trial) for trial in trials]) == approx(
        {
            "trials": 4,
            "void": 1,
            "completion_rate": 0.75,
            "completion_s": 2,
            "path_efficiency": 1,
            "throughput": (1 + 2 / 3 + 3 / 2) / 3,
            "stopping_distance": 0,
            "overshoots": 0.25,
            "fit_r2": 0.25,
        }
    )
    assert summarise([]) == {"trials": 0, "void": 0, "completion_rate": None}


@pytest.mark.parametrize(
    ("choice", "count"),
    [
        (Choice("motion", rounds=3), 18),
        (Choice("tac", condition=1), 6),
        (Choice("tac", condition=3), 8),
        (Choice("fitts", rounds=2), 16),
    ],
)
def test_a_seed_fixes_the_order_and_each_round_has_every_task(choice, count):
    tasks = design(choice, SIX, 0.1, seed=1)[1]
    assert tasks == design(choice, SIX, 0.1, seed=1)[1] != design(choice, SIX, 0.1, seed=2)[1]
    assert (len(tasks), set(Counter(map(repr, tasks)).values())) == (count, {choice.rounds})


def test_joints_are_found_by_their_names():
    assert joints_of(["WristFlexion", "Hand_Open", "chuck grip", "wrist extension", "radial"]) == [
        Joint("grip", "Hand_Open", "chuck grip"),
        Joint("bend", "wrist extension", "WristFlexion"),
    ]
    assert joints_of(["g1", "g2", "g3"]) == [Joint("grip", "g1", "g2")]
    assert shape_of("thumb-index") == {"thumb": 1, "index": 1}
    with pytest.raises(InputError, match="needs two opposite motions"):
        design(Choice("tac"), ["close", "flexion"], 0.1, 1)


def test_a_course_waits_for_rest_and_asks_a_void_trial_once_more():
    course = Course(rules_of("motion"), [Task("close"), Task("open")])
    for step in moving(40, close=1) + [REST] * 4:
        course.add(step)
    assert course.resting
    void = [REST] * 20 + [Step("no_signal")]
    for step in void + [REST] * 20 + moving(10, open=1) + void:
        course.add(step)
    assert course.finished
    assert [(each.task.cue, each.outcome) for each in course.done] == [
        ("close", "void"),
        ("open", "completed"),
        ("close", "void"),
    ]


def test_a_stored_result_scores_again_and_its_names_stay_text_in_csv():
    name, rules = '=HYPERLINK("x"),\nß;=1', rules_of("motion")
    cell = "'=HYPERLINK(\"x\"),\\nß;'=1"
    result = Result(
        started="2026-01-02T03:04:05+00:00",
        finished=True,
        simulated=False,
        model="0123abcd",
        decoding={},
        method=method_of(rules),
        rules=rules,
        trials=[Trial(Task(name), [REST, *moving(10, **{name: 0.5})])],
    )
    stored = msgspec.json.decode(msgspec.json.encode(result), type=Result)
    (row,) = csv.DictReader(io.StringIO(trials_csv([stored]).decode("utf-8-sig")))
    assert (row["task"], row["outcome"], row["completion_s"]) == (cell, "completed", "0.9")
    rows = list(csv.DictReader(io.StringIO(decisions_csv(stored).decode("utf-8-sig"))))
    assert [row["motion"] for row in rows] == ["", *[cell] * 10]
