"""Which tests are `slow`, and so left out by `--quick`.

Most are known by what they ask for, so a new test needs no mark. One that only computes for long
is marked `slow` by hand. A `quick` mark keeps a test that its fixtures would leave out.
"""

import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

SLOW_FIXTURES = {
    "data": "real recordings",
    "browser": "a browser",
    "start": "other processes",
    "example_site": "other processes",
}
# The `test` extra has these, and `test-quick` has not.
LARGE = "EntropyHub|aiohttp|brainflow|matplotlib|mne|pandas|playwright|pylsl|statsmodels"
IMPORTS_LARGE = re.compile(rf'^(import |from |\w+ = pytest.importorskip\(")({LARGE})\b', re.M)
MOST_CASES = 3  # of one parametrised test
left_out = {}  # the reason, by test or by file


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")


def needs_large_extra(path):
    """By its own imports, or by those of another file of tests that it imports."""
    if not path.match("test_*.py"):
        return False
    text = path.read_text("utf-8")
    others = re.findall(r"^from tests\.([\w.]+) import", text, re.M)
    paths = [Path(__file__).parent / f"{name.replace('.', '/')}.py" for name in others]
    return bool(IMPORTS_LARGE.search(text)) or any(map(needs_large_extra, paths))


def pytest_ignore_collect(collection_path, config):
    """Such a file cannot even be imported."""
    if config.getoption("quick") and needs_large_extra(collection_path):
        left_out[str(collection_path)] = "files that need a large extra"
        return True
    return None


def why_slow(item):
    if item.get_closest_marker("quick"):
        return None
    if mark := item.get_closest_marker("slow"):
        return mark.args[0] if mark.args else "more time"
    if "importorskip" in item.function.__code__.co_names:
        return "a large extra"
    return next((why for name, why in SLOW_FIXTURES.items() if name in item.fixturenames), None)


def leave_out(item, why):
    item.add_marker(pytest.mark.slow)
    left_out[item.nodeid] = why


@pytest.hookimpl(tryfirst=True)  # before -m looks at the marks
def pytest_collection_modifyitems(config, items):
    large = {path for path in {item.path for item in items} if needs_large_extra(path)}
    cases = defaultdict(list)
    for item in items:
        if why := "a large extra" if item.path in large else why_slow(item):
            leave_out(item, f"tests that need {why}")
        else:
            cases[item.function].append(item)
    for group in cases.values():
        kept = {n * (len(group) - 1) // (MOST_CASES - 1) for n in range(MOST_CASES)}
        for index in set(range(len(group))) - kept:
            leave_out(group[index], f"further cases of tests that ran with {MOST_CASES}")
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.nodeid in left_out])
        items[:] = [item for item in items if item.nodeid not in left_out]
        getattr(config, "workeroutput", {})["left_out"] = left_out


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """With several processes, only the workers collect."""
    left_out.update(getattr(node, "workeroutput", {}).get("left_out", {}))


def pytest_terminal_summary(terminalreporter, config):
    if config.getoption("quick") and left_out:
        terminalreporter.section("left out by --quick, and run by tools/test")
        for why, count in Counter(left_out.values()).most_common():
            terminalreporter.line(f"{count:5} {why}")
