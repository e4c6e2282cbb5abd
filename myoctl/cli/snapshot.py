"""Save a running daemon's last minute of raw signal, with its decisions and faults.

The labels in it are what the limb was told, which need not be what was meant. If it moved by
itself, save just those seconds, and teach the model to ignore them.

example: myoctl snapshot --out odd.bdf --last 15 --save-model now.onnx
         myoctl update now.onnx --ignore odd.bdf --out calmer.onnx
         myoctl reload calmer.onnx"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.base.errors import InputError, printable
from myoctl.base.files import check_writable, write_atomically
from myoctl.cli import options, remote
from myoctl.cli.display import print_table
from myoctl.daemon import places
from myoctl.daemon.snapshot import Snapshot, fetch, fetch_model
from myoctl.messages.faults import describe_faults
from myoctl.recordings.edf_writer import check_new_recording, write_recording

LISTED = 12


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="FILE", help="a new .bdf or .edf file")
    add("--last", type=options.positive, metavar="S", help="only this many seconds, the newest")
    add("--decisions", type=Path, metavar="FILE", help="also save each message, as lines of JSON")
    add("--save-model", type=Path, metavar="FILE", help="also save the model that is in use")
    remote.add_control(parser)


def run(args: Namespace) -> None:
    check_new_recording(args.out)
    taken = {args.out.resolve()}
    for path in filter(None, [args.decisions, args.save_model]):
        check_writable(path)
        if path.exists() or path.resolve() in taken:
            raise InputError(f"{path} is taken, and a snapshot replaces nothing. Name a new file.")
        taken.add(path.resolve())
    daemon = places.find_control(args.control)
    snapshot = fetch(daemon, args.last)
    model = fetch_model(daemon) if args.save_model else b""
    write_recording(snapshot.recording, args.out)
    if args.decisions:
        lines = "".join(f"{decision.to_json()}\n" for decision in snapshot.decisions)
        write_atomically(args.decisions, lines.encode())
    if args.save_model:
        write_atomically(args.save_model, model)
    _describe(snapshot, args.out, args.save_model)


def _describe(snapshot: Snapshot, path: Path, model: Path | None) -> None:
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
    update = ["myoctl", "update", str(model or "MODEL"), "--ignore", str(path), "--out", "NEW.onnx"]
    print("\nThose are its labels, so a score on it is not accuracy.")
    print("If you meant none of them, teach the model to ignore such movement, and reload that:")
    print(printable(f"  {shlex.join(update)}"))
    print("If you meant some, save only the seconds since, with --last.")
