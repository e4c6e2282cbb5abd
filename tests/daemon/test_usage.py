"""Counts of use, on a clock that the test moves, and through the real daemon."""

import time
from contextlib import closing, contextmanager
from datetime import date, timedelta

import pytest

from myoctl.daemon import usage
from myoctl.messages.decision import Decision
from myoctl.reports.usage import hours
from tests.helpers import UNHURRIED, assert_refused, cli, finish

NOON = time.mktime((2026, 3, 2, 12, 0, 0, 0, 0, -1))
DAY_S = 86_400


class Wearer:
    def __init__(self, counts, unix_time):
        self.counts, self.now, self.offset = counts, 0.0, unix_time
        self.do(0.1, state="no_signal", raw_label=None)

    def do(self, seconds, label=None, state="ok", raw_label="rest", **more):
        keys = {"state": state, "label": label, "speed": 0.5 * bool(label), "raw_label": raw_label}
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            self.counts.note(Decision(time=self.offset + self.now, **keys, **more), self.now)


@contextmanager
def wearing(folder, unix_time=NOON):
    with closing(usage.Usage(folder)) as counts:
        yield Wearer(counts, unix_time)
    counts.thread.join()


def days(folder, *options):
    return cli("usage", "--state", folder, "--json", *options).json()["days"]


def test_a_day_is_counted_and_goes_on_after_a_restart(tmp_path):
    with wearing(tmp_path) as wearer:
        wearer.do(1, "close")
        wearer.do(0.2, state="uncertain")
        wearer.do(1, "close")  # the same grip
        wearer.do(2)
        wearer.do(1, "close")
        wearer.do(1, "close+turn", motions={"close": 0.5, "turn": 0.2})
        wearer.now += 3600  # asleep
        wearer.do(5.1, state="paused", faults={"hum": []})
        assert not (tmp_path / "usage").exists()
    with wearing(tmp_path, NOON + 7200) as wearer:
        wearer.do(3, state="bad_signal", faults={"off_arm": [], "hum": []})
        wearer.counts.note_calibration(NOON)
    (day,) = days(tmp_path)
    assert day == {
        "date": "2026-03-02",
        "on_s": 14.2,
        "worn_s": 11.2,
        "motions": {"close": 2, "turn": 1},
        "moving_s": {"close": 4, "turn": 1},
        "states_s": {"no_signal": 0, "ok": 6, "uncertain": 0.2, "paused": 5, "bad_signal": 3},
        "faults_s": {"hum": 8, "off_arm": 3},
        "calibrations": 1,
    }


def test_midnight_a_day_off_and_a_clock_that_is_set(tmp_path):
    with wearing(tmp_path, NOON + DAY_S / 2 - 2.05) as wearer:
        wearer.do(5)
        wearer.offset += 2 * DAY_S
        wearer.do(1)
    assert [day["on_s"] for day in days(tmp_path)] == [1.9, 3.1, 0, 1]
    assert [day["date"] for day in days(tmp_path, "--days", 1)] == ["2026-03-05"]


def test_old_days_go_and_a_damaged_one_costs_only_itself(tmp_path):
    (tmp_path / "usage").mkdir()
    for back in range(1, usage.KEPT_DAYS + 20):
        day = date(2026, 3, 2) - timedelta(back)
        (tmp_path / f"usage/{day}.json").write_text(f'{{"date":"{day}","worn_s":60,"later":1}}')
    (tmp_path / "usage/2026-03-01.json").write_text('{"date":"2026-03-01","worn_s":-')
    with wearing(tmp_path) as wearer:
        wearer.do(1)
    assert len(list((tmp_path / "usage").iterdir())) == usage.KEPT_DAYS
    assert [day["worn_s"] for day in days(tmp_path, "--days", 3)] == [60, 0, 1]
    assert "2026-03-01.json is damaged" in cli("usage", "--state", tmp_path).err


def test_the_tables_and_the_report_keep_a_class_name_as_text(tmp_path):
    with wearing(tmp_path) as wearer:
        wearer.do(90, "<script>\x1b", faults={"no_contact": [3]})
    result = cli("usage", "--state", tmp_path, "--report", tmp_path / "use.html")
    assert " ".join(result.out.splitlines()[1].split()) == "2026-03-02 2 min 2 min - - 1 -"
    page = (tmp_path / "use.html").read_text()
    assert "&lt;script&gt;" in page and "<script>" not in page and "\x1b" not in result.out
    assert "An electrode has lost contact" in page
    assert_refused(cli("usage", "--state", tmp_path / "nowhere"), "nowhere", "--state")


def test_the_daemon_counts_and_saves_as_it_ends(daemon, tmp_path):
    daemon.start("sim", "--state", "state", *UNHURRIED)
    daemon.until_it_grips()
    assert any(day["motions"].get("close") for day in daemon.status()["usage"])
    assert "close" in daemon.ask("usage").out and "worn" in daemon.ask("status").out
    worn_s = sum(day["worn_s"] for day in daemon.status()["usage"])
    daemon.process.terminate()
    assert finish(daemon.process).status == 0
    assert sum(day["worn_s"] for day in days(tmp_path / "state")) >= worn_s > 0


@pytest.mark.parametrize(("seconds", "text"), [(59, "59 s"), (3599, "1 h 00 min")])
def test_times_round_up_whole(seconds, text):
    assert hours(seconds) == text


def test_a_controller_that_names_no_class_is_worn_too(tmp_path):
    with wearing(tmp_path) as wearer:
        wearer.do(2, "close", raw_label=None)
        wearer.do(1, state="bad_signal", raw_label=None)
    assert days(tmp_path)[0]["worn_s"] == 2
