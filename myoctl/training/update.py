"""A short recalibration behind the frozen projection, which adds to what earlier ones taught."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from myoctl import __version__
from myoctl.base.errors import InputError
from myoctl.model.compatibility import check_fit, check_linear
from myoctl.model.file import FrozenModel
from myoctl.model.metadata import FORMAT, Metadata
from myoctl.model.placements import Placement
from myoctl.recordings.held import held_notes
from myoctl.recordings.recording import Recording, in_order_of
from myoctl.training import dataset, limits, relearning, sessions, statistics
from myoctl.training.band import Band, whole
from myoctl.training.dataset import Rows
from myoctl.training.everyday import everyday_rows
from myoctl.training.export import with_new_classes
from myoctl.training.ignoring import turn_back_everyday
from myoctl.training.mislabelling import Mislabelled, Mistake, check_labels
from myoctl.training.rest import SOUNDS_RELAXED, merge_rest, relabel
from myoctl.training.sessions import Shown
from myoctl.training.threads import on_one_thread

log = logging.getLogger(__name__)
MOST_SOURCES = 200  # that the file names, so that years of updates do not swell it
UNCHECKED = (
    "The labels could not be checked: the model before fits this signal too badly. Try each "
    "gesture before you rely on it."
)


@dataclass(frozen=True)
class Update:
    data: bytes  # the model file
    model: FrozenModel
    updated: list[str]
    added: list[str]
    shown: Shown  # the windows that it learned from, in day 1's order
    labels: str  # what the old model made of them: "agreed", "unchecked" or "overruled"


@on_one_thread
def update(
    model: FrozenModel,
    recordings: Sequence[Recording],
    rest: str | None = None,
    force: bool = False,
    postures: int = 1,
) -> Update:
    """Raises `Mislabelled` where the labels look wrong, unless `force` is on.

    `postures` is the number of arm positions that each class's repetitions take in turn.
    """
    recordings, rest = _prepare(model, recordings, rest)
    rows, everyday = _measure(model, recordings, rest)
    metadata, old_names = model.metadata, model.classes
    metadata = msgspec.structs.replace(
        metadata, statistics=metadata.statistics or statistics.guess_statistics(metadata)
    )
    added = _new_classes(old_names, rows.labels)
    names = old_names + added
    shown = sessions.gather(recordings, rows, names, postures)

    ring, home = metadata.home is not None, metadata.home or Placement()
    band = Band(
        model.class_means, model.covariance, metadata.typical_distance, model.extractor(), ring
    )
    labels = _judge_labels(recordings, shown, band, metadata, force)
    shown, found = sessions.turn_back(shown, band, metadata.rest_index, home)
    if ring and len(shown.classes) and not found:
        log.warning(
            "The band is taken to sit as it did at the last calibration. If it has been put on "
            "again since, add a recording with one or two gestures that the model knows."
        )
    home = whole([home, *found.values()][-1], len(model.channels))
    ignored = turn_back_everyday(
        everyday.values[:, :-1],
        sessions.recording_of(recordings, everyday.repetitions),
        band,
        sessions.by_recording(recordings, found),
        home,
    )

    history = sessions.remember(relearning.history_of(model), shown)
    means, covariance = relearning.new_means(model, shown), model.covariance
    if len(shown.classes):
        covariance = relearning.new_covariance(model, shown, history)
    made = shown.by_class()
    efforts = {index: values[:, -1] for index, values in made.items()}
    metadata = msgspec.structs.replace(
        metadata,
        format=FORMAT,
        statistics=statistics.learn_statistics(made, means, covariance, metadata.statistics),
        written_by=f"myoctl {__version__}",
        classes=names,
        rest=rest,
        home=home if ring else None,
        effort=limits.update_effort(
            metadata.effort, efforts, len(names), None if rest is None else names.index(rest)
        ),
        trained_on=[*metadata.trained_on, *map(dataset.describe_source, recordings)][
            -MOST_SOURCES:
        ],
        cross_validated_recall=None,
        updated_from=model.id,
        sessions=history,
        cue_order=metadata.cue_order and metadata.cue_order + added,
    )
    metadata = statistics.teach(metadata, ignored, means, covariance)
    data = with_new_classes(model, means, covariance, metadata)
    updated = FrozenModel(data, "the updated model")
    _warn_of_lookalikes(updated, [names[index] for index in made])
    known = [names[index] for index in made if index < len(old_names)]
    return Update(data, updated, known, added, shown, labels)


def _prepare(
    model: FrozenModel, recordings: Sequence[Recording], rest: str | None
) -> tuple[list[Recording], str | None]:
    """The recordings in the model's order of channels and spelling of classes, and its rest."""
    check_linear(model, "An update")
    if model.metadata.recipe.data.epoch_s:
        raise InputError(f"{model.name} learned from epochs, and has no update. Train it again.")
    dataset.require_labels(recordings)
    for each in recordings:
        check_fit(model, each.name, each.rate, len(each.channels), each.unit, each.rate_inferred)
    for note in held_notes(recordings):
        log.warning("%s", note)
    recordings, rest = merge_rest(recordings, rest, model.rest)
    spelt = [relabel(each, _spellings(model, each)) for each in recordings]
    return [in_order_of(model.channels, each) for each in spelt], rest


def _measure(
    model: FrozenModel, recordings: Sequence[Recording], rest: str | None
) -> tuple[Rows, Rows]:
    """The windows of classes, and those of everyday movement."""
    metadata = model.metadata
    rows, faults = dataset.measure(
        recordings,
        metadata.framing,
        metadata.health,
        dataset.features_and_effort(model.extractor()),
        hum=metadata.hum,
    )
    dataset.report_faults(rows, faults, recordings[0].channels)
    labelled = {span.label for each in recordings for span in each.spans}
    dataset.require_windows(rows, sorted(labelled), metadata.recipe.window.length_ms)
    dataset.report_unused(recordings, rows, metadata.framing)
    relaxed = metadata.effort.floor
    calm = None if metadata.signal == "eeg" else rest  # its level shows no movement
    everyday = everyday_rows(recordings, rows.repetitions, rows.values[:, -1], calm, relaxed)
    return rows.where(~everyday), rows.where(everyday)


def _new_classes(known: list[str], labels: list[str]) -> list[str]:
    added = sorted(set(labels) - set(known))
    if added and (absent := [name for name in known if name not in labels]):
        log.warning(
            f"Adding {', '.join(added)} as new, while {', '.join(absent)} went unrecorded."
            + dataset.renaming_advice(added, absent)
        )
    return added


def _judge_labels(
    recordings: Sequence[Recording], shown: Shown, band: Band, metadata: Metadata, force: bool
) -> str:
    """The old model has nothing to say of a new class, for or against."""
    mistakes, fits = [], []
    for session in shown.where(shown.classes < len(metadata.classes)).by_session():
        found, fit = check_labels(session, band, metadata)
        mistakes += [_located(each, session, recordings, metadata.classes) for each in found]
        fits.append(fit)
    if mistakes:
        if not force:
            raise Mislabelled(mistakes)
        log.warning("%s Going ahead all the same.", Mislabelled(mistakes).findings)
        return "overruled"
    return "agreed" if fits and all(fits) else "unchecked"


def _located(
    mistake: Mistake, session: Shown, recordings: Sequence[Recording], names: list[str]
) -> Mistake:
    """With the recordings that hold it, where there are several to look in."""
    if len(recordings) == 1:
        return mistake
    rows = np.isin(session.classes, [names.index(name) for name in mistake.classes])
    sources = np.unique(sessions.recording_of(recordings, session.repetitions[rows]))
    where = " and ".join(recordings[index].name for index in sources)
    return Mistake(mistake.classes, f"In {where}, {mistake.words}")


def _spellings(model: FrozenModel, recording: Recording) -> dict[str, str]:
    """The model's class for each label that differs only in case, or is another word for rest."""
    by_lower_case = {name.lower(): name for name in model.classes}
    spellings = {}
    for label in {span.label for span in recording.spans} - set(model.classes):
        if label.lower() in by_lower_case:
            spellings[label] = by_lower_case[label.lower()]
        elif model.rest and SOUNDS_RELAXED.match(label):
            log.warning("Taking %r for the model's rest class, %r.", label, model.rest)
            spellings[label] = model.rest
    return spellings


def _warn_of_lookalikes(model: FrozenModel, shown: list[str]) -> None:
    centres = model.run(model.class_means)[0]
    for name in shown:
        distances = np.linalg.norm(centres - centres[model.classes.index(name)], axis=1)
        distances[model.classes.index(name)] = np.inf
        if distances.min() < 2:  # within one SD of the boundary, a sixth of windows cross it
            log.warning(
                "%r now looks much like %r. Make them more distinct, and update again.",
                name,
                model.classes[int(distances.argmin())],
            )
