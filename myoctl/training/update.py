"""A short recalibration behind the frozen projection: only the class means move."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from myoctl import __version__
from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.decoding.alignment import evidence, log_prior
from myoctl.dsp.features import Extractor
from myoctl.model import placements
from myoctl.model.compatibility import check_fit, check_linear
from myoctl.model.discriminant import DEGREES, Discriminant
from myoctl.model.file import FrozenModel
from myoctl.model.metadata import FORMAT
from myoctl.model.placements import Placement
from myoctl.recordings.held import held_notes
from myoctl.recordings.recording import Recording, in_order_of
from myoctl.training import dataset, habits, limits
from myoctl.training.everyday import everyday_rows
from myoctl.training.export import with_new_means
from myoctl.training.rest import SOUNDS_RELAXED, merge_rest, relabel

log = logging.getLogger(__name__)
OLD_REPETITIONS = 2.0  # what the old mean counts for, where the new one lies close to it
UNSEEN_CLASSES = 1.0  # imagined classes that did not move, which shrink the common shift


@dataclass(frozen=True)
class Update:
    data: bytes  # the model file
    model: FrozenModel
    updated: list[str]
    added: list[str]


def update(model: FrozenModel, recordings: Sequence[Recording], rest: str | None = None) -> Update:
    check_linear(model, "An update")
    if model.metadata.recipe.data.epoch_s:
        raise InputError(f"{model.name} learned from epochs, and has no update. Train it again.")
    metadata, extractor = model.metadata, model.extractor()
    dataset.require_labels(recordings)
    for each in recordings:
        check_fit(model, each.name, each.rate, len(each.channels), each.unit, each.rate_inferred)
    for note in held_notes(recordings):
        log.warning("%s", note)
    recordings, rest = merge_rest(recordings, rest, model.rest)
    recordings = [
        in_order_of(model.channels, relabel(each, _spellings(model, each))) for each in recordings
    ]
    rows, faults = dataset.measure(
        recordings,
        metadata.framing,
        metadata.health,
        dataset.features_and_effort(extractor),
        noise=metadata.levels.noise,
    )
    dataset.report_faults(rows, faults, recordings[0].channels)
    labelled = {span.label for each in recordings for span in each.spans}
    dataset.require_windows(rows, sorted(labelled), metadata.recipe.window.length_ms)
    relaxed = metadata.effort.floor
    everyday = everyday_rows(recordings, rows.repetitions, rows.values[:, -1], rest, relaxed)
    ignored, rows = rows.values[everyday, :-1], rows.where(~everyday)
    shown = sorted(set(rows.labels))

    labels, old_names = np.array(rows.labels), model.classes
    added = [name for name in shown if name not in old_names]
    if added and (absent := [name for name in old_names if name not in shown]):
        log.warning(
            "Adding %s as new, while %s went unrecorded. If those are the same classes, say so "
            "with --names, as in %s=%s.",
            *(", ".join(added), ", ".join(absent), added[0], absent[0]),
        )
    seen = {name: rows.values[labels == name, :-1].mean(axis=0) for name in shown}
    known = {old_names.index(name): seen[name] for name in shown if name not in added}
    order, means, home = _align(model, extractor, known)

    shifts = sum(mean[order] - means[index] for index, mean in known.items())
    means = means + shifts / (len(known) + UNSEEN_CLASSES)
    for index, mean in known.items():
        repetitions = len(set(rows.repetitions[labels == old_names[index]]))
        # One repetition is noisy, so the old mean keeps a say, but less the more it has missed by.
        miss = np.diff(model.run(np.array([means[index], mean[order]]))[0], axis=0)
        old = OLD_REPETITIONS / (1 + 2 * (miss**2).sum() / metadata.typical_distance)
        means[index] += repetitions / (repetitions + old) * (mean[order] - means[index])
    means = np.vstack([means, *(seen[name][order] for name in added)])

    names = old_names + added
    columns = [*order, -1]
    made = {names.index(name): rows.values[labels == name][:, columns] for name in shown}
    efforts = {index: values[:, -1] for index, values in made.items()}
    old_habits = metadata.habits or habits.guess_habits(metadata)
    metadata = msgspec.structs.replace(
        metadata,
        format=FORMAT,
        habits=habits.learn_habits(made, means, model.covariance, old_habits),
        written_by=f"myoctl {__version__}",
        classes=names,
        rest=rest,
        home=home,
        effort=limits.update_effort(
            metadata.effort, efforts, len(names), None if rest is None else names.index(rest)
        ),
        trained_on=[*metadata.trained_on, *map(dataset.describe_source, recordings)],
        cross_validated_recall=None,
        updated_from=model.id,
    )
    metadata = habits.teach(metadata, ignored[:, order], means, model.covariance)
    data = with_new_means(model, means, metadata)
    updated = FrozenModel(data, "the updated model")
    _warn_of_lookalikes(updated, shown)
    return Update(data, updated, [name for name in shown if name not in added], added)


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


def _align(
    model: FrozenModel, extractor: Extractor, known: dict[int, Floats]
) -> tuple[Ints, Floats, Placement | None]:
    """The order of features, and the old means, under which the labelled classes fit best."""
    home = model.metadata.home
    if home is None:
        return np.arange(extractor.width), model.class_means, None
    ring = placements.around_the_ring(model.class_means, extractor)
    discriminant = Discriminant(model, extractor, ring)
    logs = log_prior(ring.all, home, extractor.channels)
    gestures = {i: mean for i, mean in known.items() if i != model.metadata.rest_index}
    if not gestures:
        log.warning(
            "The band is taken to sit as it did at the last calibration. If it has been put on "
            "again since, add a recording with one or two gestures that the model knows."
        )
    for index, mean in gestures.items():
        # With its label, a gesture is no longer ambiguous, and counts double.
        logs += 2 * evidence(discriminant.distances(mean, None)[1][:, index] + DEGREES)
    order, fraction = divmod(int(logs.argmax()), len(ring.means))
    return ring.orders[order], ring.means[fraction], ring.all[order * len(ring.means)]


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
