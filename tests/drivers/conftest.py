import pytest


@pytest.fixture(autouse=True)
def _as_in_a_command(terminal_wording):
    """Only the commands open a device."""
