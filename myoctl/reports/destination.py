"""Where a report may be written."""

from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.files import check_writable, decode_text, open_input
from myoctl.base.wording import Option, Remedy


def check_report_path(path: Path) -> None:
    """`--report *.edf` is an easy slip, so only a page of HTML is ever replaced."""
    try:
        check_writable(path)
        if not path.exists() or not path.stat().st_size:
            return
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}."
            + Remedy("Give " + Option("report") + " another name")
        ) from None
    with open_input(path, "report") as file:
        start = decode_text(file.read(256)).lstrip().lower()
    if not start.startswith(("<!doctype html", "<html")):
        raise InputError(
            f"{path} exists and is not HTML." + Remedy("Give " + Option("report") + " another name")
        )
