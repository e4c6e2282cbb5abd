"""Options that several commands share."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from myoctl.decoder import Decoder
from myoctl.model.file import load_model
from myoctl.recordings.read import read_recording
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


def add_reading(parser: ArgumentParser) -> None:
    add_channels(parser)
    parser.add_argument(
        "--rate", type=positive, metavar="HZ", help="the sample rate where the source states none"
    )


def read(path: str, args: Namespace) -> Recording:
    return pick_channels(read_recording(path, rate=args.rate), args.channels)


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


def make_decoder(args: Namespace) -> Decoder:
    return Decoder(
        load_model(args.model),
        adapt=args.adapt,
        align=not args.no_align,
        confidence=args.confidence,
        votes=args.votes,
        ramp_ms=args.ramp_ms,
    )
