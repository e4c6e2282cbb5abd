"""A slice of `tools/bench faults`, and that its checker can fail."""

import pytest

from benchmarks.service.mishaps import plans
from benchmarks.service.mishaps.contract import BREACHES
from benchmarks.service.mishaps.run import SABOTAGE, faults_until_caught, judge

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def wearers():
    return [plans.simulated_wearer(hasty) for hasty in (False, True)]


def test_faults_of_link_and_process_breach_nothing(wearers):
    episodes = plans.plan(50, [plans.LINK, plans.PROCESS + plans.CONTROLLER], 2, seed=0)
    assert [e for e in episodes if judge(e, wearers, {}) & set(BREACHES)] == []


def test_faults_at_the_hand_breach_nothing(wearers):
    episodes = plans.plan(24, [plans.HAND], 2, seed=0)
    assert [e for e in episodes if judge(e, wearers, {}) & set(BREACHES)] == []


def test_faults_at_the_skin_are_loaded_and_recovered_from(wearers, data):
    skin = plans.skin_faults(data)
    if not skin:
        pytest.skip("needs faults.py beside the recordings")
    for episode in plans.plan(12, [list(skin)], 2, seed=0):
        assert judge(episode, wearers, skin) <= {"unmeant", "misread"}


@pytest.mark.parametrize("guard", SABOTAGE)
def test_the_checker_notices_a_broken_guard(wearers, guard):
    assert faults_until_caught(guard, wearers, most=20)
