"""Curry 7 (.dat, .dap, .rs3) and 8 (.cdt, .cdt.dpa or .dpo): bare samples and text beside them."""

import logging
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text, open_input, read_bytes
from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.signals import keep_signals

log = logging.getLogger(__name__)
PARAMETERS, LABELS, EVENTS = (".dpo", ".dpa", ".dap"), (".rs3",), (".ceo", ".cef")
SIDECARS = PARAMETERS + LABELS + EVENTS
MAX_SIDECAR_BYTES = 50_000_000
FIRST_OWN_CODE = 700_000  # Curry's own events, such as an impedance check, are no class

Sections = dict[str, list[str]]


def recognises(head: bytes, path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in SIDECARS:
        return " START" in decode_text(head)
    # The samples have no mark of their own.
    return suffix == ".cdt" or _beside(path, PARAMETERS) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    data = _data_file(path) if path.suffix.lower() in SIDECARS else path
    if (parameters := _beside(data, PARAMETERS)) is None:
        raise InputError(
            f"{data} needs its parameter file (.cdt.dpo, .cdt.dpa or .dap). Copy that beside it."
        )
    with refusing_damage(parameters, "Curry"):
        sections = _sections(_beside(data, LABELS)) | _sections(parameters)
        values = _values(sections["DATA_PARAMETERS START"])
        count, trials = int(values["numchannels"]), int(values.get("numtrials", 1))
        if min(count, trials) < 1 or float(values.get("frequencydomain", 0)):
            raise ValueError("it describes no signal over time")
        check_size(path, 0, count)
        samples = _samples(data, values, count, trials)
        rate = float(values.get("samplefreqhz", 0)) or 1e6 / float(values["sampletimeusec"])
        names, units = _channels(sections, count)
    with refusing_damage(events := _beside(data, EVENTS) or data, "Curry"):
        markers = _markers(_sections(events), len(samples)) if events != data else []
    trial = max(int(values["numsamples"]), 1)
    stored = Recording(
        samples=samples,
        rate=choose_rate(path, rate, options),
        channels=names,
        markers=markers,
        gaps=list(range(trial, len(samples), trial)) if trials > 1 else [],
        format="Curry 7" if parameters.suffix.lower() == ".dap" else "Curry 8",
    )
    with refusing_damage(data, "Curry"):
        return keep_signals(stored, units, path, options)


def _first_file(bases: list[str], suffixes: tuple[str, ...]) -> Path | None:
    names = (base + end for base in bases for each in suffixes for end in (each, each.upper()))
    return next((Path(name) for name in names if os.path.isfile(name)), None)  # noqa: PTH113


def _beside(data: Path, suffixes: tuple[str, ...]) -> Path | None:
    """Curry 8 adds a suffix to the data file's name, and Curry 7 replaces it."""
    replaced = [str(data.with_suffix(""))] if data.suffix.lower() in (".dat", ".cdt") else []
    return _first_file([str(data), *replaced], suffixes)


def _data_file(sidecar: Path) -> Path:
    if found := _first_file([str(sidecar.with_suffix(""))], ("", ".dat", ".cdt")):
        return found
    raise InputError(f"{sidecar} holds no samples. Copy its .cdt or .dat file beside it.")


def _sections(path: Path | None) -> Sections:
    """The lines under each `NAME START` and `NAME START_LIST`."""
    sections: Sections = {}
    if path is None:
        return sections
    lines: list[str] = []
    for line in decode_text(read_bytes(path, "Curry sidecar", MAX_SIDECAR_BYTES)).split("\n"):
        if mark := re.match(r"(\w+) (START|END)(_LIST)?\b", line):
            lines = sections.setdefault(mark[0], [])
        elif line.strip():
            lines.append(line.strip())
    return sections


def _values(lines: list[str]) -> dict[str, str]:
    """Older files write NUM_SAMPLES for NumSamples."""
    pairs = (line.partition("=") for line in lines)
    return {key.strip().replace("_", "").lower(): value.strip() for key, _, value in pairs}


def _samples(path: Path, values: dict[str, str], count: int, trials: int) -> NDArray[Any]:
    with open_input(path, "recording") as file:
        head = file.read(4096)
        file.seek(0)
        if values.get("dataformat") == "ASCII" or re.fullmatch(rb"[-+.\deE\s]+", head):
            flat = np.array(file.read().split(), float)
        else:
            check_size(path, path.stat().st_size // (4 * count), count)
            is_big_endian = values.get("databyteorder", "INTEL").upper() != "INTEL"
            flat = np.fromfile(file, ">f4" if is_big_endian else "<f4")
    whole, claimed = len(flat) // count, int(values["numsamples"]) * trials
    by_channel = values.get("datasamporder", "").upper().startswith("CHAN")
    if claimed <= 0 and not by_channel:  # not yet filled in by the recorder
        claimed = whole
    if not whole <= claimed <= whole + (not by_channel):
        raise InputError(
            f"{path} holds {whole:,} samples, but its parameter file claims {claimed:,}. "
            "Copy both again, or export the data as float."
        )
    if by_channel:
        blocks = flat[: whole * count].reshape(trials, count, -1)
        return blocks.transpose(0, 2, 1).reshape(whole, count)
    if claimed > whole or len(flat) % count:
        log.warning("%s is cut off in its last sample. Using the %d that are whole.", path, whole)
    return flat[: whole * count].reshape(whole, count)


def _channels(sections: Sections, count: int) -> tuple[list[str], list[str]]:
    """Names and units. Channels come in groups, such as LABELS and LABELS_OTHERS."""
    groups = [m[1] for key in sections if (m := re.fullmatch(r"LABELS(\w*) START_LIST", key))]
    names, units = [f"ch{k + 1}" for k in range(count)], [""] * count
    done = 0
    for group in groups or [""]:
        device = _values(sections.get(f"DEVICE_PARAMETERS{group} START", []))
        labels = sections.get(f"LABELS{group} START_LIST", names[:])
        places = [int(k) - 1 for k in sections.get(f"CHAN_IN_FILE{group} START_LIST", [])]
        for place, label in zip(places or range(done, count), labels, strict=False):
            names[place], units[place] = label, device.get("dataunit", "")
        done += len(labels)
    if done != count:
        raise ValueError(f"it names {done} of {count} channels")
    return names, units


def _markers(sections: Sections, length: int) -> list[Marker]:
    rows = (line.split() for line in sections.get("NUMBER_LIST START_LIST", []))
    events = sorted((int(row[0]), int(row[2])) for row in rows)
    return [
        Marker(sample, str(code) if code < FIRST_OWN_CODE else "")
        for sample, code in events
        if 0 <= sample < length
    ]
