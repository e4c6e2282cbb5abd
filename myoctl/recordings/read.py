"""Opening a recording of any format."""

import math
import os
from pathlib import Path

from myoctl.errors import InputError
from myoctl.files import open_input
from myoctl.recordings import edf
from myoctl.recordings.recording import Recording


def read_recording(path: str | os.PathLike[str], *, rate: float | None = None) -> Recording:
    """Read a recording, telling its format from its content. Raises `InputError` if it cannot."""
    path = Path(path)
    with open_input(path, "recording") as file:
        head = file.read(4096)
    if not edf.recognises(head):
        raise InputError(f"{path} is not an EDF or BDF recording. Export it as EDF+ or BDF+.")
    recording = edf.read(path)
    if rate is not None and not math.isclose(rate, recording.rate, rel_tol=1e-3):
        raise InputError(
            f"{path} states a rate of {recording.rate:g} Hz, not {rate:g}. Leave out --rate."
        )
    return recording
