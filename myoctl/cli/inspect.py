"""Describe a recording or a model.

example: myoctl inspect day1.edf"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import Any

import msgspec

from myoctl.cli import options
from myoctl.cli.display import percent, print_json, print_table
from myoctl.files import open_input
from myoctl.model.file import Model, load_model
from myoctl.recordings.recording import Recording


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording or a model")
    parser.add_argument("--json", action="store_true", help="print JSON")
    options.add_reading(parser)


def run(args: Namespace) -> None:
    with open_input(args.file, "recording or model") as file:
        head = file.read(3)
    # An ONNX file opens with its version, then its producer or its graph.
    if args.file.suffix.lower() == ".onnx" or head[::2] in (b"\x08\x12", b"\x08\x3a"):
        facts, lines = describe_model(load_model(args.file))
    else:
        facts, lines = describe_recording(options.read(args.file, args))
    if args.json:
        print_json(facts)
    else:
        print_table([[key, value] for key, value in lines.items() if value])


def describe_model(model: Model) -> tuple[dict[str, Any], dict[str, str]]:
    metadata = model.metadata
    framing, recipe = metadata.framing, metadata.recipe
    low, high = framing.band_hz
    facts = {"kind": "model", "id": model.id, "rate": model.rate, **msgspec.to_builtins(metadata)}
    return facts, {
        "model": f"{model.id}, format {metadata.format}, written by {metadata.written_by}",
        "recipe": f"{recipe.name}: {recipe.projection.method}, then {recipe.classifier.method}",
        "features": f"{model.class_means.shape[1]}: {', '.join(recipe.features.names)}",
        **_signal_lines(model.rate, model.unit, model.channels),
        "filter": f"{low:g}-{high:g} Hz, "
        + (f"notch at {framing.mains_hz:g} Hz" if framing.mains_hz else "no notch"),
        "windows": f"{framing.window} samples every {framing.step} "
        f"({recipe.window.length_ms:g} ms every {recipe.window.step_ms:g} ms)",
        "classes": ", ".join(model.classes),
        "rest class": model.rest or "none",
        "trained on": ", ".join(f"{s.name} ({s.seconds:.0f} s)" for s in metadata.trained_on),
        "cross-validated": percent(metadata.cross_validated_recall),
    }


def describe_recording(recording: Recording) -> tuple[dict[str, Any], dict[str, str]]:
    repetitions = dict(sorted(Counter(span.label for span in recording.spans).items()))
    facts = {
        "kind": "recording",
        "format": recording.format,
        "rate": recording.rate,
        "unit": recording.unit,
        "channels": recording.channels,
        "left_out": list(recording.left_out),
        "samples": len(recording.samples),
        "seconds": recording.seconds,
        "classes": repetitions,
        "gaps": list(recording.gaps),
    }
    return facts, {
        "format": recording.format,
        "length": f"{recording.seconds:g} s, {len(recording.samples)} samples",
        **_signal_lines(recording.rate, recording.unit, recording.channels),
        "left out": ", ".join(recording.left_out),
        "classes": ", ".join(f"{name} ({n})" for name, n in repetitions.items()) or "none",
        "gaps": str(len(recording.gaps) or ""),
    }


def _signal_lines(rate: float, unit: str, channels: list[str]) -> dict[str, str]:
    return {
        "rate": f"{rate:g} Hz",
        "unit": unit or "not stated",
        "channels": f"{len(channels)}: {', '.join(channels)}",
    }
