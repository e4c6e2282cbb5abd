"""Use by day, for a clinician: counts only, in one small file a day.

The loop counts in memory, and a thread of its own saves, seldom enough to spare an SD card.
"""

import logging
import math
import threading
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import read_bytes, write_atomically
from myoctl.base.wording import Option
from myoctl.messages.decision import Decision

log = logging.getLogger(__name__)
FOLDER, PATTERN = "usage", "????-??-??.json"
KEPT_DAYS, RECENT_DAYS = 400, 7
SAVE_S, CLOSE_S = 600.0, 1.0
LONGEST_STEP_S = 5.0  # more than this between two messages was spent suspended
FLICKER_S = 0.25  # a motion that goes on after no longer a break is the same one
MAX_CLASSES, MAX_BYTES = 100, 1_000_000
Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e9)]
Count = Annotated[int, msgspec.Meta(ge=0, le=10**9)]


class Day(msgspec.Struct):
    date: date  # the board's own
    on_s: Seconds = 0.0
    worn_s: Seconds = 0.0
    motions: dict[str, Count] = {}
    moving_s: dict[str, Seconds] = {}
    states_s: dict[str, Seconds] = {}
    faults_s: dict[str, Seconds] = {}
    calibrations: Count = 0


def read_days(state: Path, most: int = KEPT_DAYS) -> dict[date, Day]:
    paths = []
    with suppress(OSError):
        paths = sorted((state / FOLDER).glob(PATTERN))[-most:]
    return {day.date: day for path in paths if (day := _read(path))}


def _read(path: Path) -> Day | None:
    try:
        return msgspec.json.decode(read_bytes(path, "usage file", MAX_BYTES), type=Day)
    except (InputError, msgspec.MsgspecError, UnicodeError, RecursionError):
        log.warning("%s is damaged or cannot be read, so that day's use is left out.", path)
        return None


def rounded(day: Day) -> Day:
    """A copy, to a tenth of a second."""
    copy = msgspec.json.decode(msgspec.json.encode(day), type=Day)  # the loop may be counting
    copy.on_s, copy.worn_s = round(copy.on_s, 1), round(copy.worn_s, 1)
    for table in (copy.moving_s, copy.states_s, copy.faults_s):
        table.update({name: round(seconds, 1) for name, seconds in table.items()})
    return copy


class Usage:
    def __init__(self, state: Path, counting: bool = True) -> None:
        self._state, self._counting = state, counting
        self._days = read_days(state, RECENT_DAYS)
        self._unsaved: set[date] = set()
        self._noted_at = -math.inf
        self._moved_at: dict[str, float] = {}
        self._wake, self._closed, self._warned = threading.Event(), False, False
        self.thread = threading.Thread(target=self._run, name="usage", daemon=True)
        self.thread.start()

    def note(self, decision: Decision, now: float) -> None:
        """`now` is by the monotonic clock, so that setting the date adds no hours."""
        if not self._counting:
            return
        before = self._noted_at if now - self._noted_at <= LONGEST_STEP_S else now
        seconds, self._noted_at = now - before, now
        day = self._day(decision.time)
        day.on_s += seconds
        # Not every controller names the window's class, but these states show that it read one.
        read = decision.raw_label is not None or decision.state in ("ok", "uncertain", "locked")
        if read and "off_arm" not in decision.faults:
            day.worn_s += seconds
        _add(day.states_s, decision.state, seconds)
        for word in decision.faults:
            _add(day.faults_s, word, seconds)
        for name in decision.motions:
            if name in day.moving_s or len(day.moving_s) < MAX_CLASSES:
                _add(day.moving_s, name, seconds)
                if before - self._moved_at.get(name, -math.inf) > FLICKER_S:
                    day.motions[name] = day.motions.get(name, 0) + 1
                self._moved_at[name] = now
        self._unsaved.add(day.date)

    def note_calibration(self, unix_time: float) -> None:
        if self._counting:
            day = self._day(unix_time)
            day.calibrations += 1
            self._unsaved.add(day.date)
            self._wake.set()

    def recent(self) -> list[Day]:
        """The last days of use, oldest first. It waits for no disk."""
        return [rounded(day) for _, day in sorted(self._days.copy().items())[-RECENT_DAYS:]]

    def history(self) -> list[Day]:
        days = read_days(self._state) | self._days.copy()
        return [rounded(day) for _, day in sorted(days.items())]

    def close(self) -> None:
        self._closed = True
        self._wake.set()
        self.thread.join(CLOSE_S)

    def _day(self, unix_time: float) -> Day:
        today = date.fromtimestamp(unix_time)
        if today not in self._days:
            for old in sorted(self._days)[:-RECENT_DAYS]:
                del self._days[old]
            saved = None
            with suppress(OSError):  # a board with no clock of its own may come back to a day
                saved = _read(self._path(today)) if self._path(today).exists() else None
            self._days[today] = saved if saved and saved.date == today else Day(today)
        return self._days[today]

    def _path(self, day: date) -> Path:
        return self._state / FOLDER / f"{day}.json"

    def _run(self) -> None:
        closed = False
        while not closed:
            self._wake.wait(SAVE_S)
            self._wake.clear()
            closed = self._closed
            for each in self._unsaved.copy():
                self._unsaved.discard(each)
                if day := self._days.get(each):
                    self._save(day)

    def _save(self, day: Day) -> None:
        path = self._path(day.date)
        try:
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, msgspec.json.encode(rounded(day)))
            others = sorted(set(path.parent.glob(PATTERN)) - {path}, reverse=True)
            for old in [*others[KEPT_DAYS - 1 :], *path.parent.glob(".myoctl-*.tmp")]:
                old.unlink()
        except (OSError, InputError):
            self._unsaved.add(day.date)
            if not self._warned:
                log.warning(
                    "Cannot save %s. Free some space, or choose another %s.", path, Option("state")
                )
            self._warned = True


def _add(table: dict[str, float], name: str, seconds: float) -> None:
    table[name] = table.get(name, 0.0) + seconds
