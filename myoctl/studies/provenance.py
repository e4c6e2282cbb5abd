"""What it takes to run a study again, or to tell why another gave other figures."""

import hashlib
import json
import platform
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import msgspec

import myoctl
from myoctl.base.plugins import Plugin, Table
from myoctl.dsp.features import FEATURES
from myoctl.methods.transformer import SEED
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording, digest
from myoctl.studies.cache import code_hash, code_in
from myoctl.studies.grid import Combination
from myoctl.studies.measuring import labels_of
from myoctl.training.classifiers import CLASSIFIERS
from myoctl.training.fitting import PROJECTIONS

LIBRARIES = ["numpy", "scipy", "scikit-learn", "onnx", "onnxruntime", "PyWavelets"]


def versions() -> dict[str, str]:
    found = {"myoctl": myoctl.__version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in LIBRARIES}


def plugins_of(recipe: Recipe) -> list[dict[str, str]]:
    used: list[tuple[Table[Any], str]] = [(FEATURES, name) for name in recipe.features.names]
    used += [(PROJECTIONS, recipe.projection.method), (CLASSIFIERS, recipe.classifier.method)]
    return [_describe(plugin) for table, name in used if (plugin := table.origin(name))]


def _describe(plugin: Plugin) -> dict[str, str]:
    """With the hash of its whole package, since its author edits that without a new version."""
    top = sys.modules.get(plugin.module.partition(".")[0])
    files = [file for folder in getattr(top, "__path__", ()) for file in code_in(Path(folder))]
    files = files or [Path(getattr(top, "__file__", None) or "")]
    hashes = "".join(_file_hash(file) for file in files)
    about = {key: getattr(plugin, key) for key in ("kind", "name", "package", "version")}
    return about | {"sha256": hashlib.sha256(hashes.encode()).hexdigest()}


def describe_input(subject: str, day: int, path: Path, recording: Recording) -> dict[str, Any]:
    return {
        "subject": subject,
        "day": day,
        "path": str(path),
        "sha256": _file_hash(path) or None,  # a folder of files has none
        "samples_sha256": digest(recording),
        "labels_sha256": hashlib.sha256(json.dumps(labels_of(recording)).encode()).hexdigest(),
    }


def _file_hash(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def as_json(
    options: Mapping[str, Any],
    inputs: list[dict[str, Any]],
    combinations: list[Combination],
    warnings: list[tuple[str, list[str]]],
) -> bytes:
    plugins = [plugin for each in combinations for plugin in plugins_of(each.candidates[0])]
    record = {
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions(),
        "code_sha256": code_hash(),
        "platform": platform.platform(),
        "plugins": list({(each["kind"], each["name"]): each for each in plugins}.values()),
        "options": options,
        "seeds": dict.fromkeys(["max_samples", "ica", "mlp"], SEED),
        "inputs": inputs,
        "warnings": [{"text": text, "subjects": subjects} for text, subjects in warnings],
        "recipes": {each.name: msgspec.to_builtins(each.candidates) for each in combinations},
    }
    return json.dumps(record, indent=1, default=str).encode() + b"\n"
