from myoctl.simulation.arm import Arm, record_session
from tests.helpers import trained


def test_a_class_of_opposite_motions_is_said_to_move_nothing(caplog):
    trained(record_session(Arm(), ["close+open", "close+pronation", "rest"], 1, hold_s=1))
    assert "'close+open' names opposite motions" in caplog.text
    assert caplog.text.count("opposite") == 1
