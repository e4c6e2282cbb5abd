"""The tables that BIDS keeps beside a recording, and its recordings among the rest of a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

from myoctl.base.files import decode_text, read_bytes
from myoctl.base.wording import Option
from myoctl.recordings.units import microvolts_per

KINDS = ("emg", "eeg", "ieeg", "physio")  # a folder gives the first that it has
COPIES = {"derivatives", "sourcedata", "stimuli", "code"}
SIDECARS = ("_events.tsv", "_channels.tsv", "_electrodes.tsv", "_scans.tsv", "_sessions.tsv")


def sidecar(path: Path, name: str) -> Path | None:
    """Its own, or the nearest that it inherits: one whose name leaves out some of its keys."""
    *keys, kind = path.stem.split("_")
    if kind not in KINDS or not keys:
        return None
    own = path.with_name("_".join([*keys, f"{name}.tsv"]))
    if own.is_file() or not keys[0].startswith("sub-"):
        return own if own.is_file() else None
    for folder in path.absolute().parents[:4]:
        tables = [
            p for p in folder.glob(f"*_{name}.tsv") if set(p.stem.split("_")[:-1]) <= set(keys)
        ]
        if tables:
            return max(tables, key=lambda table: table.name.count("_"))
        if not re.match(rf"sub-|ses-|{kind}$", folder.name):
            break
    return None


def channel_table(path: Path) -> dict[str, dict[str, str]]:
    """What `channels.tsv` says of each channel, by its name."""
    if (table := sidecar(path, "channels")) is None:
        return {}
    lines = decode_text(read_bytes(table, "table of channels", 10_000_000)).split("\n")
    keys, *rows = ([cell.strip() for cell in line.split("\t")] for line in lines)
    return {row[0]: dict(zip(map(str.lower, keys), row, strict=False)) for row in rows if row[0]}


def notes_on(table: dict[str, dict[str, str]], channels: Sequence[str], unit: str) -> list[str]:
    rows = {name: table[name] for name in channels if name in table}
    units = {row["units"] for row in rows.values() if microvolts_per(row.get("units", ""))}
    bad = [name for name, row in rows.items() if row.get("status") == "bad"]
    note = f"channels.tsv calls {', '.join(bad)} bad; {Option('channels')} picks the others"
    notes = [note] * bool(bad)
    if unit and (others := sorted(each for each in units if microvolts_per(each) != 1)):
        notes.append(f"its unit is taken from its own header, not channels.tsv's {others[0]}")
    return notes


def recordings_among(folder: Path, files: list[Path]) -> list[Path]:
    """Those of one kind, if any file is named as BIDS names a recording."""
    raw = [path for path in files if not COPIES & set(path.relative_to(folder).parts)]
    for kind in KINDS[:-1]:
        if found := [path for path in raw if re.fullmatch(rf"sub-[^_]+_.*_{kind}", path.stem)]:
            return found
    return []
