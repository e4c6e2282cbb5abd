"""Save a running daemon's last minute of raw signal, with its decisions and faults.

The labels in it are what the limb was told, which need not be what was meant. If it moved by
itself, take one at once: it prints the `myoctl update` that teaches the model to ignore the last
motions. With no --out, the file is named for the time, and the model in use is saved beside it.

examples: myoctl snapshot
          myoctl snapshot --out odd.bdf --last 15 --save-model now.onnx"""

import itertools
import shlex
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.base.errors import InputError, printable
from myoctl.base.files import check_writable, write_atomically
from myoctl.calibration.unmeant import last_motions, marked
from myoctl.cli import options, remote
from myoctl.cli.display import print_table
from myoctl.daemon import places
from myoctl.daemon.snapshot import Snapshot, fetch, fetch_model
from myoctl.messages.faults import describe_faults
from myoctl.recordings.edf_writer import check_new_recording, write_recording

LISTED = 12


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="FILE", help="a new .bdf or .edf (default: snapshot-TIME.bdf)")
    add("--last", type=options.positive, metavar="S", help="only this many seconds, the newest")
    add("--decisions", type=Path, metavar="FILE", help="also save each message, as lines of JSON")
    add("--save-model", type=Path, metavar="FILE", help="also save the model that is in use")
    remote.add_control(parser)


def run(args: Namespace) -> None:
    out = args.out or _named_for_the_time()
    check_new_recording(out)
    taken = {out.resolve()}
    for path in filter(None, [args.decisions, args.save_model]):
        check_writable(path)
        if path.exists() or path.resolve() in taken:
            raise InputError(f"{path} is taken, and a snapshot replaces nothing. Name a new file.")
        taken.add(path.resolve())
    daemon = places.find_control(args.control)
    snapshot = fetch(daemon, args.last)
    model_path = args.save_model
    if not (args.out or model_path) and any(each.model for each in snapshot.decisions):
        model_path = out.with_suffix(".onnx")
    model = fetch_model(daemon) if model_path else b""
    # Whoever gives --last has chosen the seconds to ignore.
    write_recording(snapshot.recording if args.last else marked(snapshot), out)
    if args.decisions:
        lines = "".join(f"{decision.to_json()}\n" for decision in snapshot.decisions)
        write_atomically(args.decisions, lines.encode())
    if model_path:
        write_atomically(model_path, model)
    _describe(snapshot, out, model_path, whole=bool(args.last))


def _named_for_the_time() -> Path:
    stamp = time.strftime("snapshot-%Y-%m-%d-%H%M%S")
    paths = (Path(f"{stamp}{f'-{n}' * (n > 1)}.bdf") for n in itertools.count(1))
    return next(path for path in paths if not (path.exists() or path.with_suffix(".onnx").exists()))


def _describe(snapshot: Snapshot, path: Path, model: Path | None, whole: bool) -> None:
    recording, motions = snapshot.recording, snapshot.motions
    print(printable(f"Saved {recording.seconds:.1f} s of signal and its decisions as {path}"))
    if model:
        print(printable(f"Saved the model in use as {model}"))
    faults = {word: which for each in snapshot.decisions for word, which in each.faults.items()}
    for sentence in describe_faults(faults):
        print(printable(f"In that time: {sentence}"))
    if not (stretch := last_motions(snapshot)):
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
    update = ["myoctl", "update", str(model or "MODEL"), "--ignore", str(path)]
    print("\nThose are its labels, so a score on it is not accuracy.")
    if whole:
        print("If you meant none of them, this teaches the model to ignore all of these seconds:")
    else:
        since, until = ((end - at) / rate for at in (stretch.start, stretch.stop))
        print(printable(f"If you did not mean the last ({stretch.label}), teach the model so."))
        print(f"This takes only from {since:.1f} to {until:.1f} s before the end:")
    print(printable(f"  {shlex.join(update)}"))
    print("To choose other seconds, save them with --last.")
