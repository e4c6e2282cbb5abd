"""The seconds that were kept when the wearer said that the limb had moved by itself."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.calibration.unmeant import cut, last_motions, marked
from myoctl.console.data_folder import DataFolder
from myoctl.console.words import for_page
from myoctl.daemon import snapshot
from myoctl.messages.faults import describe_faults
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import Recording
from myoctl.training.everyday import as_everyday

RECENT_S = 20.0  # an older motion may well be another than the one that the wearer means


@dataclass(frozen=True)
class Unmeant:
    view: dict[str, Any]
    to_ignore: Recording | None = None
    at: float = field(default_factory=time.monotonic)


def keep(socket: Path, data_folder: DataFolder) -> Unmeant:
    """The whole black box goes among the snapshots. Without one, moving about still teaches."""
    try:
        kept = snapshot.fetch(socket)
        write_recording(marked(kept), data_folder.new_path("snapshots", ".bdf"))
    except InputError as error:
        return Unmeant({"problem": f"The last seconds could not be kept. {for_page(error)}"})
    return unmeant_in(kept)


def unmeant_in(kept: snapshot.Snapshot) -> Unmeant:
    recording = kept.recording
    if not (stretch := last_motions(kept)):
        nothing = f"The limb was told no motion in the last {recording.seconds:.0f} s of signal."
        return Unmeant({"problem": nothing})
    during = [each for each in kept.decisions if stretch.start <= each.sample <= stretch.stop]
    faults = {word: which for each in during for word, which in each.faults.items()}
    ago_s = recording.seconds - kept.motions[-1].stop / recording.rate
    part = cut(recording, stretch.start, stretch.stop)
    view = {
        "motions": stretch.label,
        "seconds": part.seconds,
        "ago_s": ago_s,
        "recent": ago_s < RECENT_S,
        "earlier": kept.motions[0].stop <= stretch.start,
        "faults": describe_faults(faults),
    }
    return Unmeant(view, as_everyday(part))
