"""Write any recording, with its labels, as annotated EDF+ (16 bits) or BDF+ (24 bits).

example: myoctl convert trials/ --rate 200 --name-pattern 'R_{rep}_C_{class}' --out day1.bdf"""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from myoctl.base.errors import printable
from myoctl.cli import options
from myoctl.recordings.edf_writer import check_new_recording, write_recording

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="a file, or a folder of files to join")
    add("--out", required=True, type=Path, metavar="FILE", help="a new .edf or .bdf file")
    options.add_reading(parser)


def run(args: Namespace) -> None:
    check_new_recording(args.out)
    recording = options.read(args.recording, args)
    if missing := np.count_nonzero(~np.isfinite(recording.samples)):
        log.warning("%d values are not finite, and are stored at the end of the range.", missing)
    write_recording(recording, args.out)
    shape = f"{len(recording.channels)} channels, {recording.seconds:g} s"
    print(printable(f"Saved {shape} and {len(recording.spans)} repetitions as {args.out}"))
