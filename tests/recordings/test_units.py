import pytest

from myoctl.recordings.units import is_unit, microvolts_per, name_and_unit


@pytest.mark.parametrize(
    ("unit", "microvolts"),
    [("-3", 1000), (" -6.0", 1), ("mV", 1000), ("0", None), ("-0", None), ("3", None)],
)
def test_a_stated_unit_may_be_a_power_of_ten(unit, microvolts):
    assert microvolts_per(unit) == microvolts


def test_a_number_in_a_table_or_a_title_is_no_unit():
    assert not is_unit("-3")
    assert name_and_unit("Grid (-3)") == ("Grid (-3)", "")
