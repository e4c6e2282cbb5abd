"""The wearer, the amplifier and the serial link, with what really goes through them."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from benchmarks.service.mishaps.plans import (
    LONGEST_LOOP_S,
    OFF_ARM,
    SIGNAL_S,
    Episode,
    Mishap,
    Wearer,
)
from myoctl.base.arrays import Floats
from myoctl.emulators import boards

Spoilers = Mapping[str, Callable[[Floats, Wearer, Mishap], Floats]]
ZERO, RAIL = 8192, 8191  # the counts of a 14-bit ADC


@dataclass(frozen=True)
class Chunk:
    data: bytes
    time: float  # when it left the device
    rows: list[int]  # their places in the wearer's signal
    slow: bool


ONSET_S = 0.5  # the wearer rests until then, since a grip that has no onset moves nothing


class Device:
    def __init__(self, episode: Episode, wearer: Wearer, skin: Spoilers) -> None:
        self._rate, self._counted = wearer.model.rate, episode.counted
        self._random = np.random.default_rng(episode.mishaps[0].seed)
        self._make_signal(episode, wearer, skin)
        kind = boards.Chords if episode.counted else boards.SerialText
        settings = {"microvolts_per_count": None, "zero": ZERO, "rate_hz": None}
        self._board = kind(settings, 500, 8)
        self._taken = 0  # rows of the signal
        self._credit = 0.0  # chunks that a slow link may pass
        self._draining, self._pace = False, 1.0
        self.waiting: deque[Chunk] = deque()

    def _make_signal(self, episode: Episode, wearer: Wearer, skin: Spoilers) -> None:
        rate = self._rate
        n = min(round(SIGNAL_S * rate), len(wearer.grip), len(wearer.rest))
        times, over = np.arange(n) / rate, max(mishap.end for mishap in episode.mishaps)
        self.meant = (times >= ONSET_S) & (times < episode.release) | (times >= over + 0.5)
        grip, rest = (np.roll(x, self._random.integers(n), 0) for x in (wearer.grip, wearer.rest))
        self._signal = np.where(self.meant[:, None], grip[:n], rest[:n])
        self.spoiled = np.zeros(n, dtype=bool)
        for mishap in episode.mishaps:
            first, last = round(mishap.start * rate), round(mishap.end * rate)
            count, ahead = last - first, self._signal[first : 2 * last - first]
            if mishap.kind in skin:
                changed = skin[mishap.kind](ahead, wearer, mishap)
                # A fault that stretches time moves the wearer's release with it.
                origins = first + np.arange(count) * len(ahead) // len(changed)
                changed, self.meant[first:last] = changed[:count], self.meant[origins]
            elif mishap.kind == "held rows":
                factor = 2 + 4 * mishap.size
                changed = ahead[(np.arange(count) // factor * factor).astype(int)]
            elif mishap.kind in ("NaN", "rail"):
                lost = mishap.kind == "NaN" and not self._counted
                changed = np.full_like(ahead[:count], np.nan if lost else RAIL)
            else:
                continue
            self._signal[first:last] = np.clip(np.round(changed), -RAIL, RAIL)
            self.spoiled[first:last] = True
            self.meant[first:last] &= mishap.kind not in OFF_ARM

    @property
    def seconds(self) -> float:
        return len(self._signal) / self._rate

    def sample(self, now: float, active: Mapping[str, Mishap]) -> None:
        """Put on the link what the amplifier has taken since the last call."""
        due = int(now * self._rate + 1e-6)
        rows, self._taken = list(range(self._taken, due)), due
        if loop := active.get("long loop") or active.get("short loop"):
            low, high = (0.5, LONGEST_LOOP_S) if loop.kind == "long loop" else (0.01, 0.4)
            period = round((low + loop.size * (high - low)) * self._rate)
            end = int(loop.start * self._rate)
            rows = [end - period + (row - end) % period for row in rows]
        if slow := active.get("slow rate"):
            rows = rows[: max(int(len(rows) * (0.25 + 0.25 * slow.size)), 1)]
        data = self._board.encode(self._signal[rows])
        self._board.row += len(rows)
        if "lost samples" in active and self._random.random() < active["lost samples"].size:
            return
        at = self._random.integers(len(data))
        if "lost bytes" in active and self._random.random() < 0.2:
            data = data[:at] + data[at + self._random.integers(1, 60) :]
        if "garbage" in active and self._random.random() < 0.2:
            data = data[:at] + self._random.bytes(int(self._random.integers(1, 200))) + data[at:]
        self.waiting.append(Chunk(data, now, rows, slow is not None))

    def deliver(self, active: Mapping[str, Mishap]) -> list[Chunk]:
        """After a slow drain the link carries 1.2 to 2 times what the device sends."""
        if drain := active.get("slow drain"):
            self._pace = 1.2 + 0.8 * drain.size
        self._draining = "slow drain" in active or (self._draining and len(self.waiting) > 1)
        if "stall" in active or "slow drain" in active:
            return []
        self._credit = self._credit % 1 + (self._pace if self._draining else len(self.waiting))
        return [self.waiting.popleft() for _ in range(min(int(self._credit), len(self.waiting)))]
