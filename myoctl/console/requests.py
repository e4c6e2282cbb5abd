"""What a page may ask for. None of it is public: a page and its console are of one release."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from myoctl.base.toml import Settings
from myoctl.console.trials.design import Choice
from myoctl.daemon.tuner import Change


class Request(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="do"):
    page: str = ""  # which of the open pages asks


class Stop(Request, frozen=True, tag="stop"):
    pass


class Resume(Request, frozen=True, tag="resume"):
    stops: int  # as the page last heard, so that one which was held up cannot undo a later Stop


class Unlock(Request, frozen=True, tag="unlock"):
    pass


class Tune(Request, frozen=True, tag="tune"):
    change: Change


class Snapshot(Request, frozen=True, tag="snapshot"):
    pass


class CalibrationForm(Settings, frozen=True):
    update: bool = False  # the model in use, with its own classes
    gestures: Annotated[tuple[str, ...], Meta(max_length=32)] = ()  # rest is added
    repetitions: Annotated[int, Meta(ge=1, le=10)] = 1
    hold_s: Annotated[float, Meta(ge=1, le=10)] = 3.0
    pause_s: Annotated[float, Meta(ge=0.5, le=10)] = 2.0
    everyday: bool = False
    postures: bool = False


class Calibrate(Request, frozen=True, tag="calibrate"):
    wishes: CalibrationForm


class MovedByItself(Request, frozen=True, tag="moved-by-itself"):
    pass


class Teach(Request, frozen=True, tag="teach"):
    source: Literal["kept", "moving about"]  # of the movement to ignore


class GoOn(Request, frozen=True, tag="go-on"):
    redo: list[str] = []


class Install(Request, frozen=True, tag="install"):
    model: str  # the one whose verdict the page shows


class Undo(Request, frozen=True, tag="undo"):
    model: str  # the one to go back from, so that a double tap does not go forward again


class StartTest(Request, frozen=True, tag="test"):
    choice: Choice


class UpdateFromTest(Request, frozen=True, tag="update-from-test"):
    pass


class Dismiss(Request, frozen=True, tag="dismiss"):
    pass


class Steer(Request, frozen=True, tag="steer"):
    gesture: Annotated[str, Meta(min_length=1, max_length=200)]
    effort: Annotated[float, Meta(gt=0, le=1)]


class Files(Request, frozen=True, tag="files"):
    pass


class Results(Request, frozen=True, tag="results"):
    pass


AnyRequest = (
    Stop
    | Resume
    | Unlock
    | Tune
    | Snapshot
    | Calibrate
    | MovedByItself
    | Teach
    | GoOn
    | Install
    | Undo
    | StartTest
    | UpdateFromTest
    | Dismiss
    | Steer
    | Files
    | Results
)
