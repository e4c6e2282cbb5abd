"""What a calibration tells whoever guides the wearer. An event's `text` is its usual wording."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from myoctl.base.wording import Text
from myoctl.calibration.verdict import Verdict


@dataclass(frozen=True)
class Cue:
    """What the wearer is to do from now on."""

    phase: Literal["check", "pause", "hold", "move"]
    gesture: str  # in a pause, the one that comes next
    number: int
    total: int
    posture: str = ""  # where the arm is to be, if that matters


@dataclass(frozen=True)
class Countdown:
    """Up to ten times a second, during a cue."""

    seconds_left: float
    effort: float  # from 0 to 1


@dataclass(frozen=True)
class SignalChecked:
    """The relaxed arm's signal will do."""

    lines: list[str]  # about its channels and its hum


@dataclass(frozen=True)
class NewPosture:
    posture: str

    @property
    def text(self) -> str:
        return f"Now keep the arm {self.posture}."


@dataclass(frozen=True)
class Accepted:
    """A repetition passed its checks, and is labelled in the recording."""

    cue: Cue


@dataclass(frozen=True)
class Rejected:
    """A repetition failed its checks, and stays unlabelled."""

    cue: Cue
    problem: str
    again: bool  # or else it is skipped

    @property
    def text(self) -> str:
        outcome = "Once more." if self.again else "Skipping it."
        return f"{self.cue.gesture}: {self.problem}. {outcome}"


@dataclass(frozen=True)
class CuedAgain:
    """Repetitions that were accepted one by one look wrong beside the others."""

    classes: list[str]
    reason: str

    @property
    def text(self) -> str:
        return f"{self.reason} Once more: {', '.join(self.classes)}."


@dataclass(frozen=True)
class Judged:
    """A model is in the folder."""

    verdict: Verdict
    notes: list[Text]
    earlier: Path | None  # where a model that it replaced is kept


@dataclass(frozen=True)
class Notice:
    """After a verdict: where the files are, what became of the model, and what to run next."""

    text: Text


# While samples are being recorded, and between recordings.
RecordingEvent = Cue | Countdown | SignalChecked | NewPosture | Accepted | Rejected
FlowEvent = CuedAgain | Judged | Notice
