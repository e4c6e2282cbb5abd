"""Save a running daemon's last minute of raw signal, with its decisions and faults.

The labels in it are what the limb was told, which need not be what was meant. If it moved by
itself, save just those seconds, and teach the model to ignore them.

example: myoctl snapshot --out odd.bdf --last 15
         myoctl update day1.onnx --ignore odd.bdf --out calmer.onnx"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.base.errors import InputError, printable
from myoctl.base.files import check_writable, write_atomically
from myoctl.cli import options, remote
from myoctl.cli.display import print_table
from myoctl.daemon import places
from myoctl.daemon.snapshot import Snapshot, fetch
from myoctl.messages.faults import describe_faults
from myoctl.recordings.edf_writer import check_new_recording, write_recording

LISTED = 12


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="FILE", help="a new .bdf or .edf file")
    add("--last", type=options.positive, metavar="S", help="only this many seconds, the newest")
    add("--decisions", type=Path, metavar="FILE", help="also save each message, as lines of JSON")
    remote.add_control(parser)


def run(args: Namespace) -> None:
    check_new_recording(args.out)
    if args.decisions:
        check_writable(args.decisions)
        if args.decisions.exists() or args.decisions.resolve() == args.out.resolve():
            raise InputError(f"{args.decisions} is taken. Give --decisions a new file.")
    snapshot = fetch(places.find_control(args.control), args.last)
    write_recording(snapshot.recording, args.out)
    if args.decisions:
        lines = "".join(f"{decision.to_json()}\n" for decision in snapshot.decisions)
        write_atomically(args.decisions, lines.encode())
    _describe(snapshot, args.out)


def _describe(snapshot: Snapshot, path: Path) -> None:
    recording, motions = snapshot.recording, snapshot.motions
    print(printable(f"Saved {recording.seconds:.1f} s of signal and its decisions as {path}"))
    faults = {word: which for each in snapshot.decisions for word, which in each.faults.items()}
    for sentence in describe_faults(faults):
        print(printable(f"In that time: {sentence}"))
    if not motions:
        print("Nothing moved.")
        return
    rate, end = recording.rate, len(recording.samples)
    rows = [
        [
            each.label,
            f"{(end - each.start) / rate:.1f} s",
            f"{(each.stop - each.start) / rate:.1f} s",
        ]
        for each in motions[-LISTED:]
    ]
    print(f"\nThe last {LISTED} of {len(motions)} motions:" if motions[LISTED:] else "")
    print_table([["motion", "before the end", "for"], *rows], "<>>")
    update = f"myoctl update MODEL --ignore {shlex.quote(str(path))} --out MODEL2"
    print("\nIf you meant none of them, this teaches the model to ignore such movement:")
    print(printable(f"  {update}"))
    print("If you meant some, save only the seconds since, with --last.")
