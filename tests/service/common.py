import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers import PATIENCE_S, Result

ROOT = Path(__file__).resolve().parents[2]
SYSTEMD = ROOT / "systemd"


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"needs {tool}")


def run(*command, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=PATIENCE_S, **options
    )
    return Result(done.returncode, done.stdout, done.stderr)
