"""What the loop asks of `Engine`, and of `Waiting`, which stands in until there is a model."""

from typing import Protocol

from myoctl.daemon.reader import Arrival
from myoctl.drivers.base import Stream
from myoctl.messages.decision import Decision


class Decider(Protocol):
    """It is told what the link does, and gives the decisions to publish."""

    paused: str | None  # the reason
    fault: str | None  # why there is no signal

    @property
    def locked(self) -> bool: ...

    @property
    def deadline(self) -> float:
        """When `tick` next has something to say."""

    def connect(self, stream: Stream) -> None:
        """The link is up."""

    def fits(self, stream: Stream) -> bool:
        """Can it take a stream that was opened with no model?"""

    def slack(self, samples: int) -> float:
        """For how long input may go unread, once it has been given this many samples."""

    def complaint(self, arrival: Arrival) -> str | None:
        """Before `take`: what only a new connection will mend."""

    def take(self, arrival: Arrival) -> list[Decision]:
        """Samples have come."""

    def lose(self, reason: str, shared: bool = False) -> list[Decision]:
        """The link is down. `shared` says that another program reads the device's port."""

    def tick(self) -> list[Decision]:
        """Time has passed."""

    def stopping(self) -> Decision:
        """The last message."""
