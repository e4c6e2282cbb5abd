"""A finished study's files: its tables, its report, its provenance and the winner's recipe."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from myoctl.base.files import write_atomically
from myoctl.studies import provenance, tables, winner
from myoctl.studies.compare import Study
from myoctl.studies.report import study_report
from myoctl.studies.results import Entry, Ranking

WINNER_FILE = "winner.toml"


def save_study(
    study: Study, rankings: Sequence[Ranking], best: Entry | None, out: Path, given: dict[str, Any]
) -> list[str]:
    """`given` has the options that it ran with. Gives the names of the files."""
    files, recipe = tables.csv_files(study, rankings), out / WINNER_FILE
    files["report.html"] = study_report(study, rankings, best).encode()
    files["study.json"] = provenance.as_json(
        given, study.inputs, list(study.combinations), study.remarks.warnings()
    )
    if best:
        files[recipe.name] = winner.as_toml(best, rankings[0].protocol).encode()
    elif recipe.is_file() and recipe.read_bytes().startswith(winner.HEADER.encode()):
        recipe.unlink()  # an earlier study's, which would pass for this one's
    for name, data in files.items():
        write_atomically(out / name, data)
    return list(files)
