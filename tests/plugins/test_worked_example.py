import re
import sys
from pathlib import Path

from tests.helpers import finish

SCRIPT = Path(__file__).parents[2] / "examples/own_feature.py"


def test_from_arrays_to_the_daemon_in_under_40_lines(example_site, start):
    assert len(SCRIPT.read_text().splitlines()) < 40
    result = finish(start(command=[sys.executable, SCRIPT], env={"PYTHONPATH": str(example_site)}))
    assert result.status == 0, result.err
    scores = dict(re.findall(r"(\w+): ([\d.]+)%", result.out))
    assert min(float(scores[name]) for name in ("hudgins", "teager")) > 95
    assert re.search(r"The daemon says (close|open)", result.out), result.err
