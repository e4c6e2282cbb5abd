"""The guards of one stream, in the order in which they judge a frame."""

from collections.abc import Callable
from typing import Self

from myoctl.base.arrays import Bools
from myoctl.dsp.frame import Frame
from myoctl.guards.envelope import EnvelopeGuard
from myoctl.guards.onset import OnsetGuard
from myoctl.guards.skin import Look, SkinGuard
from myoctl.guards.source import SourceGuard
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.model.space import Space


class Guards:
    """Adds the faults at the skin to those that the front end found, and says what is left."""

    def __init__(self, metadata: Metadata, space: Space) -> None:
        self._channels, self._home = len(metadata.channels), metadata.home or Placement()
        share = metadata.recipe.policy.good_channels
        self._fewest = max(share * self._channels, min(self._channels, 2))
        rules = metadata.rules
        self._source = rules.source and SourceGuard(metadata, rules.source)
        self._envelope = rules.envelope and EnvelopeGuard(metadata, rules.envelope)
        self._skin = rules.skin and SkinGuard(space, metadata, rules.skin)
        self._onset = rules.onset and OnsetGuard(space, metadata, rules.onset)

    def judge(self, frame: Frame, placement: Placement | None) -> None:
        """Amend the frame. `placement` is how the band sits, where the controller follows that."""
        if self._source:
            self._source.judge(frame)
        if self._envelope:
            self._envelope.judge(frame)
        if self._skin and frame.usable and self._enough_beside(frame.bad):
            self._skin.judge(frame, placement or self._home)
        frame.readable = self._enough_beside(frame.bad)
        frame.effort = sum(frame.amplitudes.tolist()) / self._channels

    def admits(self, frame: Frame, placement: Placement | None, moving: bool) -> bool:
        """After the controller: has the wearer asked for the motion that it would make?"""
        return not self._onset or self._onset.admits(frame, placement or self._home, moving)

    def watch_skin(self, watcher: Callable[[Look], None]) -> None:
        """Show it the signs of each look at the skin."""
        if self._skin:
            self._skin.watcher = watcher

    def take_over(self, other: Self) -> None:
        if self._source and other._source:
            self._source.take_over(other._source)
        if self._envelope and other._envelope:
            self._envelope.take_over(other._envelope)
        if self._skin and other._skin:
            self._skin.take_over(other._skin)
        if self._onset and other._onset:
            self._onset.take_over(other._onset)

    def interrupt(self) -> None:
        """After a gap, or a frame that could not be used."""
        if self._onset:
            self._onset.interrupt()

    def restart(self) -> None:
        """After a gap. A fault that was there is taken to be there still."""
        if self._skin:
            self._skin.restart()

    def reset(self) -> None:
        for guard in (self._source, self._envelope, self._skin, self._onset):
            if guard:
                guard.reset()

    def _enough_beside(self, bad: Bools | None) -> bool:
        return bad is None or self._channels - int(bad.sum()) >= self._fewest
