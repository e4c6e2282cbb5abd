"""Describe a recording or a model.

example: myoctl inspect day1.edf"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import check_writable, open_input
from myoctl.cli import options
from myoctl.cli.display import print_json, print_table
from myoctl.dsp.health import faults_throughout
from myoctl.model.file import FrozenModel, read_model
from myoctl.model.metadata import Metadata
from myoctl.recordings.held import true_rate
from myoctl.recordings.plot import draw
from myoctl.recordings.recording import Recording, stretches
from myoctl.recordings.unlabelled import pattern_advice
from myoctl.reports.markup import percent

SIGNALS = {
    "emg": "raw EMG",
    "envelope": "an envelope of EMG, so faults at the skin are not looked for",
    "eeg": "EEG, so faults at the skin are not looked for",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, a folder of them, or a model"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw it as .png, .svg or .pdf; needs Matplotlib"
    )
    options.add_reading(parser)


def run(args: Namespace) -> None:
    if _is_model(args.file):
        if args.plot:
            raise InputError(f"--plot draws recordings, and {args.file} is a model. Leave it out.")
        facts, lines = describe_model(read_model(args.file))
    else:
        recording = options.read(str(args.file), args)
        facts, lines = describe_recording(recording)
        if args.plot:
            check_writable(args.plot)
            draw(recording, args.plot)
    if args.json:
        print_json(facts)
    else:
        print_table([[key, value] for key, value in lines.items() if value])


def _is_model(path: Path) -> bool:
    if path.is_dir():
        return False
    with open_input(path, "recording or model") as file:
        head = file.read(3)
    # An ONNX file opens with its version, then its producer or its graph.
    return path.suffix.lower() == ".onnx" or head[::2] in (b"\x08\x12", b"\x08\x3a")


def describe_model(model: FrozenModel) -> tuple[dict[str, Any], dict[str, str]]:
    metadata = model.metadata
    framing, recipe = metadata.framing, metadata.recipe
    low, high = framing.band_hz
    facts = {"kind": "model", "id": model.id, "rate": model.rate, **msgspec.to_builtins(metadata)}
    return facts, {
        "model": f"{model.id}, format {metadata.format}, written by {metadata.written_by}",
        "recipe": f"{recipe.name}: {recipe.projection.method}, then {recipe.classifier.method}",
        "features": f"{model.class_means.shape[1]}: {', '.join(recipe.features.names)}",
        "plug-ins": ", ".join(
            f"{need.feature} of {need.package} {need.version}" for need in metadata.plugins
        ),
        **_signal_lines(model.rate, model.unit, model.channels),
        "signal": SIGNALS[metadata.signal],
        "filter": f"{low:g}-{high:g} Hz, "
        + (f"notch at {framing.mains_hz:g} Hz" if framing.mains_hz else "no notch"),
        "windows": f"{framing.window} samples every {framing.step} "
        f"({recipe.window.length_ms:g} ms every {recipe.window.step_ms:g} ms)",
        "classes": ", ".join(model.classes),
        "rest class": model.rest or "none",
        **_controller_lines(metadata),
        "trained on": ", ".join(f"{s.name} ({s.seconds:.0f} s)" for s in metadata.trained_on),
        "cross-validated": percent(metadata.cross_validated_recall),
    }


def _controller_lines(metadata: Metadata) -> dict[str, str]:
    """The start rule, and with it what is ignored, belong to the controller of classes."""
    if (method := metadata.recipe.controller.method) != "classes":
        return {"controller": method}
    return {
        "starts": _start_rule(metadata),
        "ignores": f"{metadata.everyday_s:.0f} s of everyday movement" * bool(metadata.everyday_s),
    }


def _start_rule(metadata: Metadata) -> str:
    if metadata.recipe.policy.start == "evidence":
        return "on evidence that a gesture is meant"
    return (
        "on any movement that is more like one class than the others. Training again with no "
        "--recipe is worth it: that model moves far less often when not meant"
    )


def describe_recording(recording: Recording) -> tuple[dict[str, Any], dict[str, str]]:
    repetitions = dict(sorted(Counter(span.label for span in recording.spans).items()))
    bad = faults_throughout(recording.samples)
    true_hz = true_rate(stretches(recording), recording.rate)
    facts = {
        "kind": "recording",
        "format": recording.format,
        "rate": recording.rate,
        "true_rate": true_hz,
        "unit": recording.unit,
        "channels": recording.channels,
        "left_out": list(recording.left_out),
        "samples": len(recording.samples),
        "seconds": recording.seconds,
        "classes": repetitions,
        "markers": len(recording.markers),
        "gaps": list(recording.gaps),
        "bad_channels": [index + 1 for index in bad],
        "inferred": list(recording.inferred),
        "simulated": recording.simulated,
    }
    return facts, {
        "format": recording.format + ", of a simulated arm" * recording.simulated,
        "length": f"{recording.seconds:g} s, {len(recording.samples)} samples",
        **_signal_lines(recording.rate, recording.unit, recording.channels),
        "held rows": f"copies of a signal whose true rate is about {true_hz:.0f} Hz"
        if true_hz
        else "",
        "left out": _listed(recording.left_out) if recording.left_out else "",
        "classes": ", ".join(f"{name} ({n})" for name, n in repetitions.items())
        or f"none. {pattern_advice(recording.name)}".removesuffix(". "),
        "markers": str(len(recording.markers) or ""),
        "gaps": _listed([f"{gap / recording.rate:g} s" for gap in recording.gaps], 6),
        "bad channels": _listed([f"{recording.channels[k]} ({why})" for k, why in bad.items()]),
    }


def _signal_lines(rate: float, unit: str, channels: list[str]) -> dict[str, str]:
    return {
        "rate": f"{rate:g} Hz",
        "unit": unit or "not stated",
        "channels": _listed(channels),
    }


def _listed(items: Sequence[str], most: int = 32) -> str:
    more = ", ..." if len(items) > most else ""
    return f"{len(items)}: {', '.join(items[:most])}{more}" if items else "none"
