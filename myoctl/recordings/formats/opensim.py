"""OpenSim's .sto and .mot: a table under a header that ends in `endheader`."""

import re
from dataclasses import replace
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.recordings.formats import table
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.recording import Recording
from myoctl.recordings.text.lines import first_lines, head_text

END = re.compile(r'^"?endheader\W*$', re.IGNORECASE | re.MULTILINE)


def recognises(head: bytes, path: Path) -> bool:
    return bool(END.search(head_text(head)))


def read(path: Path, options: ReadOptions) -> Recording:
    lines = first_lines(path, 20_000)
    end = next((k for k, line in enumerate(lines) if END.match(line)), 0)
    recording = table.read(path, options, title_lines=end + 1)
    claimed = re.search(r"(?im)^(?:nRows|datarows)\W+(\d{1,15})", "\n".join(lines[:end]))
    if claimed and int(claimed[1]) > len(recording.samples) + 1 and not options.skip_damaged:
        raise InputError(
            f"{path} is cut short: it holds {len(recording.samples)} of the {claimed[1]} rows that "
            "its header claims. Export it again, or take those with --skip-damaged."
        )
    return replace(recording, format="OpenSim", inferred=[])
