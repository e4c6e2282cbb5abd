"""What this release reads and decides from stored files. Paths are from the release's folder."""

from dataclasses import asdict, astuple
from pathlib import Path

import msgspec

from myoctl import Decoder, load_model, read_recording
from myoctl.actuators.joint_map import read_map
from myoctl.actuators.registry import find_target
from myoctl.console.data_folder import DataFolder
from myoctl.console.trials.results import summarise, trials_csv
from tests.helpers import cli


def read_back(path):
    recording = read_recording(path)
    return {
        "rate": recording.rate,
        "unit": recording.unit,
        "channels": recording.channels,
        "samples": len(recording.samples),
        "spans": [list(astuple(span)) for span in recording.spans],
        "gaps": list(recording.gaps),
        "simulated": recording.simulated,
        "sums": abs(recording.samples).sum(axis=0).round(2).tolist(),
    }


def decode(path, recording="day2.edf"):
    """With a channel lost half way, so that the stored statistics are used too."""
    samples = read_recording(recording).samples
    samples[len(samples) // 2 :, 3] = 0
    decisions = Decoder(load_model(path)).push(samples)
    return {
        "recording": recording,
        "decisions": [f"{d.sample} {d.state} {d.raw_label} {d.label}" for d in decisions],
        "confidence": [round(d.confidence or 0, 4) for d in decisions],
        "speed": [round(d.speed, 4) for d in decisions],
        "motions": [" ".join(sorted(d.motions)) for d in decisions],
        "bad_channels": [d.bad_channels for d in decisions],
    }


def joint_map(path):
    """A map is named for its target."""
    name = Path(path).stem
    return msgspec.to_builtins(asdict(read_map(Path(path), name, find_target(name))))


def usage():
    return cli("usage", "--state", "state", "--json").json()["days"]


def console_files():
    found = DataFolder(Path("console"))
    results = found.results()
    return {
        "files": sorted(each["name"] for each in found.listing()),
        "results": {name: summarise(each.scored_trials()) for name, each in results.items()},
        "columns": trials_csv(results.values()).decode("utf-8-sig").split()[0].split(","),
    }
