import pytest

from tests.console.serving import Console


@pytest.fixture
def console(start, daemon, tmp_path):
    """Started before the daemon, which it must wait for."""
    return Console(start, daemon.control, "--data", tmp_path / "data")
