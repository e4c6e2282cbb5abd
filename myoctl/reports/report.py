"""Writing a report."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from myoctl.arrays import Ints
from myoctl.decoder import Decoder
from myoctl.files import write_atomically
from myoctl.model.file import Model
from myoctl.recordings.recording import Recording
from myoctl.training.validation import recalls


def write_report(
    path: Path,
    model: Model,
    recordings: Sequence[Recording],
    *,
    title: str,
    confusion: Ints | None = None,
    seen: bool = False,
    notes: Sequence[str] = (),
    decoder: Decoder | None = None,
) -> None:
    lines = [f"Model {model.id}", *notes]
    if confusion is not None:
        lines.append(f"Cross-validated mean recall: {recalls(confusion).mean():.1%}")
    body = "".join(f"<p>{escape(line)}</p>" for line in lines)
    page = f'<!DOCTYPE html><meta charset="utf-8"><h1>{escape(title)}</h1>{body}'
    write_atomically(path, page.encode(errors="replace"))
