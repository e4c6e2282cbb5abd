"""Putting a report together: one HTML file, with no script and no request."""

from collections.abc import Sequence
from pathlib import Path

from myoctl import __version__
from myoctl.base.arrays import Ints
from myoctl.base.errors import InputError
from myoctl.base.files import write_atomically
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import Recording
from myoctl.reports import headline, troubles, verdict, wear
from myoctl.reports.channels import channel_table
from myoctl.reports.confusion import confusion_table
from myoctl.reports.days import by_recording
from myoctl.reports.markup import Markup, caption, counted, tag
from myoctl.reports.page import document, section
from myoctl.reports.space import space_chart
from myoctl.reports.survey import Survey, survey
from myoctl.reports.timeline import timelines
from myoctl.reports.wear_tables import wear_tables
from myoctl.scoring.evaluation import SIMULATED, Score, combine


def write_report(
    path: Path,
    model: FrozenModel,
    recordings: Sequence[Recording],
    *,
    title: str,
    confusion: Ints | None = None,
    seen: bool = False,
    notes: Sequence[str] = (),
    decoder: StreamDecoder | None = None,
    cut_short: bool = False,
) -> None:
    """`confusion` is the cross-validated matrix; `seen` says that these trained the model."""
    decoder = decoder or StreamDecoder(model)
    surveys, left_out = [], []
    for recording in recordings:
        try:
            surveys.append(survey(decoder, recording))
        except InputError as error:  # training accepts a recording with nothing to score
            left_out.append(f"Left out of this report: {error}")
            if len(left_out) == len(recordings):
                raise
    notes = [*notes, *left_out]
    write_surveys(
        path,
        model,
        surveys,
        title=title,
        confusion=confusion,
        seen=seen,
        notes=notes,
        cut_short=cut_short,
    )


def write_surveys(
    path: Path,
    model: FrozenModel,
    surveys: Sequence[Survey],
    *,
    title: str,
    confusion: Ints | None = None,
    seen: bool = False,
    notes: Sequence[str] = (),
    cut_short: bool = False,
) -> None:
    """As `write_report`, for a caller that has decoded the recordings one at a time."""
    total = combine([each.score for each in surveys])
    fitted = [seen or each.share_trained_on > 0 for each in surveys]
    names = _short_names([each.score.name for each in surveys])
    if not all(fitted):
        names = [f"{n} (trained on)" if f else n for n, f in zip(names, fitted, strict=True)]
    warning = "not a test score" if any(fitted) else ""
    tiles = [] if confusion is None else headline.cross_validated(confusion, model.classes)
    if not seen:
        tiles += headline.tested(total)
    tiles = tiles or [("No score", "Cross-validation needs two repetitions of every class.")]
    cautions = _cautions(model, total, fitted, validated=confusion is not None)
    simulated, faults = any(s.simulated for s in surveys), [s.troubles for s in surveys]
    if simulated and SIMULATED not in notes:
        cautions.insert(0, SIMULATED)
    cautions += troubles.sentences(faults)
    found = verdict.judge(model.classes, total, faults, confusion, any(fitted))
    body = [
        verdict.draw(verdict.of_unfinished(found) if cut_short else found, simulated),
        _facts(model, surveys),
        *(tag("p", note, class_="note") for note in [*notes, *cautions]),
        headline.draw(tiles),
    ]
    days = section("days", "Scores by recording", by_recording(model, surveys, names), warning)
    channels = channel_table(model, [s.quality for s in surveys], faults)
    sections = [section("quality", "Signal quality", channels)]
    if total.recall:  # everyday movement alone has no classes to show
        space = space_chart(model, surveys)
        sections.append(section("space", "Classes in the projected space", space, warning))
        sections.append(_confusion(model, total, confusion, warning))
    charts = timelines(model, surveys, names)
    sections.append(section("timeline", "Cue against decision", charts, warning))
    if wear.figures(total):
        short = {each.score.name: name for each, name in zip(surveys, names, strict=True)}
        noticed = section("wear", "What a wearer would notice", wear_tables(total, short), warning)
        sections.insert(len(sections) if seen else 0, noticed)
    # How a model lasts is the point of a test over several days, and an aside otherwise.
    body += [days, *sections] if len(surveys) > 1 and not seen else [*sections, days]
    write_atomically(path, document(title, body).encode())


def _facts(model: FrozenModel, surveys: Sequence[Survey]) -> Markup:
    seconds = sum(each.seconds for each in surveys)
    length = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    return caption(
        f"Model {model.id}, recipe {model.metadata.recipe.name}: {len(model.classes)} classes,",
        f"{len(model.channels)} channels at {model.rate:g} Hz.",
        f"{counted(len(surveys), 'recording')}, {length}. Made by myoctl {__version__}.",
    )


def _cautions(
    model: FrozenModel, total: Score, fitted: Sequence[bool], validated: bool
) -> list[str]:
    cautions = []
    if any(fitted):
        which = "this recording" if len(fitted) == 1 else "these recordings"
        if not all(fitted):
            which = f"{sum(fitted)} of {which}"
        what = "Only the cross-validated figures test it" if validated else "That flatters it"
        cautions.append(
            f"The model was fitted on {which}. {what}: replaying its own training signal is not a "
            "test score. To see how it lasts, run myoctl evaluate on a later recording alone."
        )
    if unknown := [name for name in total.recall if name not in model.classes]:
        cautions.append(f"The model was not trained on {', '.join(unknown)}, so recall there is 0.")
    return cautions


def _confusion(model: FrozenModel, total: Score, confusion: Ints | None, warning: str) -> Markup:
    classes = model.classes
    reading = "Each row shares out all of a cued class's windows, in percent, before any rejection."
    if confusion is None:
        parts = [caption(reading), confusion_table(total.confusion, classes)]
        return section("confusion", "Confusion matrix", parts, warning)
    counts = {
        cued: dict(zip(classes, row, strict=True))
        for cued, row in zip(classes, confusion.tolist(), strict=True)
    }
    held_out = "Each repetition was judged by a model fitted without it."
    parts = [caption(reading, held_out), confusion_table(counts, classes)]
    return section("confusion", "Confusion matrix, cross-validated", parts)


def _short_names(paths: Sequence[str]) -> list[str]:
    """Without the folders that they all share."""
    folders = [path.split("/") for path in paths]
    while all(len(parts) > 1 and parts[0] == folders[0][0] for parts in folders):
        folders = [parts[1:] for parts in folders]
    return ["/".join(parts) for parts in folders]
