"""The report of a training, on the recordings that it learned from."""

from collections.abc import Sequence
from pathlib import Path

from myoctl.recordings.recording import Recording
from myoctl.reports.report import write_report
from myoctl.training.epochs import label_epochs
from myoctl.training.everyday import without_everyday
from myoctl.training.rest import merge_rest
from myoctl.training.train import Training


def write_training_report(
    path: Path, training: Training, recordings: Sequence[Recording], rest: str | None, title: str
) -> None:
    """`recordings` and `rest` are what training was given. They are labelled here as it did."""
    model = training.model
    cued = [each for each in map(without_everyday, recordings) if each.spans]
    merged = merge_rest(cued, rest)[0]
    labelled = [label_epochs(each, model.metadata.recipe, model.rest) for each in merged]
    write_report(path, model, labelled, title=title, confusion=training.confusion, seen=True)
