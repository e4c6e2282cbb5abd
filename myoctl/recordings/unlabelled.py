"""What to tell someone whose recording has no labels."""

import os
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.wording import Message, Option, Remedy
from myoctl.recordings.folders import is_stray, listed
from myoctl.recordings.naming import suggest_patterns
from myoctl.recordings.recording import Recording


def pattern_advice(name: str) -> Message:
    """The patterns that would give labels, if it is a folder whose files' names hold some."""
    folder = Path(name)
    entries = listed(folder, folder.rglob("*")) if os.path.isdir(name) else []  # noqa: PTH112
    return suggest_patterns([path for path in entries if path.is_file() and not is_stray(path)])


def unlabelled(recording: Recording, may_ignore: bool = False) -> InputError:
    """`may_ignore` says that it could be given as movement to ignore instead."""
    remedy = pattern_advice(recording.name) or Remedy(
        "Say where the labels are: with "
        + Option("label-column")
        + ", with "
        + Option("events")
        + ", or for names such as close_1.csv with "
        + Option("name-pattern", "{class}_{rep}")
        if recording.format
        else "Give `labels` to `make_recording`"  # only Python makes one that has no file
    )
    ignore = Remedy("If nothing in it should move, give it with " + Option("ignore"))
    return InputError(
        f"{recording.name} has no labelled repetitions." + remedy + ignore * may_ignore
    )
