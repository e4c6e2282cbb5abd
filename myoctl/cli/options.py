"""Options that several commands share."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from myoctl.base.errors import InputError
from myoctl.base.notes import tell
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.lock import HOLD_S, LONGEST_LOCK_S, SHORTEST_LOCK_S
from myoctl.model.file import read_model
from myoctl.recordings.options import GivenOptions
from myoctl.recordings.recording import Recording, pick_channels


def positive(text: str) -> float:
    if not 0 < (value := _number(text)) < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number above 0")
    return value


def not_negative(text: str) -> float:
    return 0.0 if _number(text) == 0 else positive(text)


def share(text: str) -> float:
    if not 0 <= (value := _number(text)) <= 1:
        raise ArgumentTypeError(f"{text!r} is not a number from 0 to 1")
    return value


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def channel_list(text: str) -> list[int]:
    """`1-4,7` as indices from 0."""
    picks: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise ArgumentTypeError(f"{text!r} is not a list like 1-4,7, counted from 1")
        picks += range(int(match[1]) - 1, int(match[2] or match[1]))
    if len(set(picks)) < len(picks):
        raise ArgumentTypeError(f"{text!r} names a channel twice")
    return picks


def add_channels(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--channels", type=channel_list, metavar="LIST", help="use only these, as in 1-4,7"
    )


def add_signal(parser: ArgumentParser) -> None:
    add_channels(parser)
    parser.add_argument(
        "--rate", type=positive, metavar="HZ", help="the sample rate, where the source states none"
    )


def add_reading(parser: ArgumentParser) -> None:
    add_signal(parser)
    add = parser.add_argument_group("what a file may not say itself").add_argument
    add("--label-column", metavar="NAME|N|none", help="the column of labels, counted from 1")
    add("--events", metavar="FILE", help="labels from a table of onset, duration and class")
    add(
        "--name-pattern",
        metavar="PATTERN",
        help="labels from paths: '{class}_{rep}' for close_1.csv, '{class}/*' for close/1.csv",
    )
    add(
        "--names", type=_code_names, metavar="MAP", help="rename labels: 0=rest,2=close; 9= drops 9"
    )
    add(
        "--marker-s",
        type=positive,
        metavar="S",
        help="how long a marker lasts (default: to the next)",
    )
    add(
        "--keep",
        type=lambda text: text.split(","),
        metavar="LIST",
        help="take these as signal after all: names, patterns such as 'ACC*', or places from 1",
    )
    add("--resample", type=positive, metavar="HZ", help="bring all signals to this rate")
    add("--board", metavar="NAME", help="that made a BrainFlow file")
    add("--stream", metavar="NAME", help="of an XDF file, the array in a .mat or .npz, or a sheet")
    add("--decimal", choices=["point", "comma"], help="the decimal mark of a table")
    add("--skip-damaged", action="store_true", help="pass over damaged rows, as gaps")


def _code_names(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(code.strip() and equals for code, equals, _ in pairs):
        raise ArgumentTypeError(f"{text!r} is not a list like 0=rest,2=close")
    return {code.strip(): name.strip() for code, _, name in pairs}


def read(path: str, args: Namespace) -> Recording:
    from myoctl.recordings.read import read_recording

    given = {key: getattr(args, key, None) for key in GivenOptions.__struct_fields__}
    given["decimal"] = {"point": ".", "comma": ",", None: None}[args.decimal]
    recording = read_recording(path, **given)
    for note in recording.inferred:
        tell(path, note)
    return pick_channels(recording, args.channels)


def read_unlabelled(path: str, args: Namespace) -> Recording:
    """The options that find labels are meant for the other files, and need not fit this one."""
    given = vars(args) | dict.fromkeys(["events", "name_pattern", "names", "marker_s"])
    try:
        return read(path, Namespace(**given))  # a column of labels is still no signal
    except InputError:
        if args.label_column is None:
            raise
        return read(path, Namespace(**given | {"label_column": None}))


def add_decoding(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--confidence",
        type=share,
        metavar="P",
        help="how sure a motion must be, 0 to 1: higher gives fewer wrong motions and fewer "
        "right ones (default: the recipe's)",
    )
    add = parser.add_argument
    add("--adapt", action="store_true", help="follow slow changes, within bounds; saves nothing")
    add("--no-align", action="store_true", help="do not look for how an armband is turned")
    add("--votes", type=count, metavar="N", help="start a motion only on a majority of N windows")
    add("--ramp-ms", type=positive, metavar="MS", help="take this long to reach full speed")
    add_lock(parser)


def add_lock(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--lock", metavar="CLASS", help="holding this locks and unlocks the limb; it moves nothing")
    add("--lock-s", type=_hold, metavar="S", help=f"how long to hold it (default: {HOLD_S:g})")


def _hold(text: str) -> float:
    if not SHORTEST_LOCK_S <= (value := _number(text)) <= LONGEST_LOCK_S:
        raise ArgumentTypeError(
            f"{text!r} is not a number of seconds from {SHORTEST_LOCK_S:g} to {LONGEST_LOCK_S:g}"
        )
    return value


def make_decoder(args: Namespace) -> StreamDecoder:
    return StreamDecoder(
        read_model(args.model),
        adapt=args.adapt,
        align=not args.no_align,
        confidence=args.confidence,
        votes=args.votes,
        ramp_ms=args.ramp_ms,
        lock=args.lock,
        lock_s=args.lock_s,
    )
