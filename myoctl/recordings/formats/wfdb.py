"""PhysioNet's WFDB, through the wfdb library: a header (.hea), and the files that it names."""

import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text, read_bytes
from myoctl.base.wording import Option
from myoctl.recordings.libraries import beside, using
from myoctl.recordings.options import ReadOptions, check_expansion, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.roles import Channel
from myoctl.recordings.signals import pick

FLAC = ("508", "516", "524")
MAX_HEADER_BYTES = 2_000_000


def recognises(head: bytes, path: Path) -> bool:
    return path.suffix in (".hea", ".dat") and path.with_suffix(".hea").is_file()


def read(path: Path, options: ReadOptions) -> Recording:
    header = path.with_suffix(".hea")
    text = decode_text(read_bytes(header, "WFDB header", MAX_HEADER_BYTES))
    lines = [line for line in text.split("\n") if line.strip() and line.lstrip()[0] != "#"][1:]
    with using("wfdb", header, "WFDB") as wfdb:
        name = str(header.absolute().with_suffix(""))
        _check_claims(wfdb.rdheader(name), header)
        record = wfdb.rdrecord(name, smooth_frames=False)
        channels = [
            Channel(
                record.sig_name[k] or f"ch{k + 1}",
                # The library drops what is not ASCII, which would make µV into V.
                "uV" if re.search("/[µμ]V", lines[k]) else record.units[k],
                partial(np.asarray, values),
                rate=float(record.fs * record.samps_per_frame[k]),
            )
            for k, values in enumerate(record.e_p_signal)
        ]
    signals = pick(channels, header, options)
    notes = [f"its annotations are not read; give them with {Option('events')}"]
    return signals.recording(
        choose_rate(header, signals.rate, options),
        notes if header.with_suffix(".atr").is_file() else [],
        markers=signals.triggers(),
        format="WFDB",
    )


def _check_claims(record: Any, header: Path) -> None:
    if hasattr(record, "seg_name"):
        raise InputError(f"{header} lists segments. Name the .hea of one, or their folder.")
    if not record.n_sig or record.n_sig != len(record.file_name or []):
        raise ValueError(f"it does not describe the {record.n_sig} signals that it claims")
    check_size(header, 0, record.n_sig)
    per_frame = Counter[str]()
    for name, count in zip(record.file_name, record.samps_per_frame, strict=True):
        per_frame[name] += count or 1
    frames = (record.sig_len or 1) + max(skew or 0 for skew in record.skew)
    for name, count in per_frame.items():
        data = beside(header, name)
        check_size(header, frames * count, 1)
        if record.fmt[record.file_name.index(name)] in FLAC:
            check_expansion(data, 8 * frames * count)
        elif frames * count > data.stat().st_size:  # no plain format has less than a byte a value
            raise ValueError(f"cut short: {name} cannot hold the {frames:,} samples it should")
