import pytest

from myoctl.simulation.arm import Arm
from tests.helpers import trained


@pytest.fixture(scope="session")
def grip():
    arm = Arm(day=2)
    arm.perform("close")
    return arm.read(11_000)[1000:]


@pytest.fixture(scope="session")
def other_model(day1):
    return trained(day1, "hudgins").model
