"""From labelled recordings and a recipe to a model file."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice

import numpy as np

from myoctl import __version__
from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.control.registry import find_controller
from myoctl.dsp.features import Extractor
from myoctl.dsp.health import HealthLimits
from myoctl.dsp.hum import Hum
from myoctl.dsp.kind import LOWEST_EMG_HZ, kind_of
from myoctl.dsp.texture import UsualTexture, usual_texture, windows_a_look
from myoctl.dsp.windows import Framing
from myoctl.model.file import FrozenModel
from myoctl.model.metadata import Metadata, Provenance
from myoctl.model.motions import opposed, parts_of
from myoctl.model.placements import MIN_RING, Placement
from myoctl.model.recipe import Recipe, load_recipe
from myoctl.model.rules import rules_for
from myoctl.recordings.held import held_notes
from myoctl.recordings.recording import Recording, check_alike, in_order_of, stretches
from myoctl.training import dataset, epochs, limits, sessions, statistics, timing, validation
from myoctl.training.choice import choose, signal_of
from myoctl.training.dataset import Progress, no_progress
from myoctl.training.everyday import EVERYDAY, everyday_rows
from myoctl.training.export import export
from myoctl.training.filter_design import design_framing
from myoctl.training.fitting import Fitted, check_deployable, fit
from myoctl.training.rest import guess_rest, merge_rest
from myoctl.training.sessions import Shown
from myoctl.training.threads import on_one_thread
from myoctl.training.visits import EVENNESS, pool_visits

log = logging.getLogger(__name__)
MIN_CHANNELS, MAX_CHANNELS = 2, 32
MIN_RATE_HZ, MAX_RATE_HZ = 100, 10_240


@dataclass(frozen=True)
class Training:
    data: bytes  # the model file
    model: FrozenModel
    fitted: Fitted
    features: Floats  # the rows that it was fitted to
    classes: Ints
    confusion: Ints | None  # cross-validated; None if some class has only one repetition


@on_one_thread
def train(
    recordings: Sequence[Recording],
    recipe: Recipe | None = None,
    rest: str | None = None,
    progress: Progress = no_progress,
    guess: bool = True,
    postures: int = 1,
    cue_order: Sequence[str] = (),
) -> Training:
    """With no rest class, and unless `guess` is off, a class that looks like one gets speed 0.

    A recipe with epochs instead takes its rest from between them. With no recipe, the one
    that suits the signal is chosen. `postures` is as for `update`. `cue_order` is by default the
    order in which the classes first occur.
    """
    if recipe is None:
        log.info("%s", choice := choose(recordings))
        recipe = load_recipe(choice.recipe)
    check_deployable(recipe)
    find_controller(recipe.controller.method, f"The recipe {recipe.name}")
    epochs.check_epoch(recipe)
    _check_recordings(recordings, recipe.data.fewest_channels)
    for note in held_notes(recordings):
        log.warning("%s", note)
    recordings = [in_order_of(recordings[0].channels, each) for each in recordings]
    recordings, rest = merge_rest(recordings, rest)
    recordings, rest = epochs.label_for_training(recordings, recipe, rest, add_rest=guess)
    names, sources = _class_names(recordings), _sources(recordings)
    rest_index = None if rest is None else names.index(rest)
    for name in names:
        if opposed(parts_of(name)):
            log.warning(
                "The class %r names opposite motions, so it is recognised and moves nothing. "
                "If it should move something, give it a name with no +.",
                name,
            )

    first = recordings[0]
    signals = [stretch for recording in recordings for stretch in stretches(recording)]
    framing = design_framing(recipe, first.rate, signals)
    signals = [signal for signal in signals if len(signal) >= framing.window]
    if not signals:
        raise dataset.too_short(names[0], 0, recipe.window.length_ms)
    kind = kind_of(*signal_of(recordings), framing.band_hz)
    rules = rules_for("current", kind, framing.band_hz[0] >= LOWEST_EMG_HZ)
    rectified = kind == "envelope"
    if rectified and recipe.filter.low_hz:
        log.warning(
            "This looks like a rectified envelope, of which a band-pass leaves little."
            + Remedy("Try " + Option("recipe", "envelope"))
        )
    health = limits.learn_health(signals, framing, first.channels, rectified)

    # Thresholds come from the signal, so it takes one pass to learn them and one to use them.
    measure = partial(dataset.measure, recordings, framing, health)
    every_rms, faults = measure(_rms, partial(progress, "Measuring the signal"))
    dataset.report_faults(every_rms, faults, first.channels)
    calm = None if kind == "eeg" else rest  # EEG's level shows no movement
    everyday = everyday_rows(recordings, every_rms.repetitions, every_rms.values.sum(axis=-1), calm)
    rms = every_rms.where(~everyday)
    dataset.require_windows(rms, names, recipe.window.length_ms)
    dataset.report_unused(recordings, every_rms, framing)
    classes = np.array([names.index(label) for label in rms.labels])
    still = rest_index
    if rest is None and guess:
        still = guess_rest(rms.values, classes, names)
    levels = limits.learn_levels(rms.values, classes, still, recipe.features.threshold)
    extractor = Extractor(recipe.features.names, framing, levels)
    hum = Hum(rules.hum, levels.noise) if rules.hum else None
    rows, _ = measure(
        dataset.features_and_effort(extractor), partial(progress, "Computing features"), hum
    )
    shown = sessions.gather(recordings, rows.where(~everyday), names, postures)
    home, ignored = _home(recipe, extractor.channels), rows.where(everyday)
    readings = ignored.values[:, :-1], ignored.values[:0, :-1]
    if home:
        shown, readings, home = pool_visits(recordings, shown, ignored, recipe, extractor, still)
    features, efforts = shown.features, shown.efforts

    decided = _cross_validate(shown, recipe, extractor, progress)
    confusion = (
        None if decided is None else validation.confusion_matrix(classes, decided, len(names))
    )
    visited = home and len(set(shown.sessions // postures)) > 1
    fitted = fit(features, classes, recipe, extractor, EVENNESS if visited else 0)
    learn_effort = epochs.switch_effort if recipe.data.epoch_s else limits.learn_effort
    cued = [*cue_order, *(span.label for each in recordings for span in each.spans)]
    metadata = Metadata(
        written_by=f"myoctl {__version__}",
        recipe=recipe,
        unit=first.unit,
        signal=kind,
        rectified=rectified,
        rules=rules,
        channels=first.channels,
        classes=names,
        rest=rest,
        paired=True,
        framing=framing,
        levels=levels,
        health=health,
        effort=learn_effort(efforts, classes, still),
        typical_distance=float(np.median(fitted.distances(features))),
        home=home,
        trained_on=sources,
        cross_validated_recall=(
            None if confusion is None else float(validation.recalls(confusion).mean())
        ),
        texture=_texture(recordings, framing, health, hum) if hum else None,
        statistics=statistics.learn_statistics(shown.by_class(), fitted.means, fitted.covariance),
        cue_order=[name for name in dict.fromkeys(cued) if name in names],
        sessions=sessions.remember([], shown) if len(set(shown.sessions)) > 1 else [],
    )
    data = export(fitted, statistics.teach(metadata, readings, fitted.means, fitted.covariance))
    model = FrozenModel(data, "the new model")
    if decided is not None and not recipe.data.epoch_s:
        timing.warn_of_odd_repetitions(recordings, shown, decided, names)
    if still is not None and not recipe.data.epoch_s:
        timing.warn_if_out_of_step(recordings, names[still])
    return Training(data, model, fitted, features, classes, confusion)


def _texture(
    recordings: Sequence[Recording], framing: Framing, health: HealthLimits, hum: Hum
) -> UsualTexture:
    windows = (w for r in recordings for w in dataset.windows_of(r, framing, health, hum))
    good = (window for window, bad in windows if bad is None)
    return usual_texture(islice(good, 0, None, windows_a_look(framing.step_s)), hum.noise)


def _home(recipe: Recipe, channels: int) -> Placement | None:
    if recipe.alignment.enabled and channels < MIN_RING:
        log.warning("%d channels are too few to tell how a band is turned.", channels)
    return Placement() if recipe.alignment.enabled and channels >= MIN_RING else None


def _rms(window: Floats) -> Floats:
    values: Floats = np.sqrt(np.einsum("ij,ij->i", window, window) / window.shape[1])
    return values


def _cross_validate(
    shown: Shown, recipe: Recipe, extractor: Extractor, progress: Progress
) -> Ints | None:
    """Each row's class, as decided by a model that was not fitted to its repetition."""
    features, classes = shown.features, shown.classes
    folds = validation.repetition_folds(classes, shown.repetitions)
    if folds is None:
        return None

    def predict(training: Ints, held_out: Ints) -> Ints:
        fitted = fit(features[training], classes[training], recipe, extractor)
        progress("Cross-validating", int(folds[held_out[0]]) + 1, int(folds.max()) + 1)
        decided: Ints = fitted.scores(features[held_out]).argmax(axis=1)
        return decided

    return validation.held_out_decisions(folds, predict)


def check_signal(name: str, channels: int, rate: float, fewest: int = MIN_CHANNELS) -> None:
    if not fewest <= channels <= MAX_CHANNELS:
        raise InputError(
            f"{name} has {channels} channel(s), and a model takes {fewest} to "
            f"{MAX_CHANNELS}."
            + Remedy(
                "Pick some with " + Option("channels") if channels > MAX_CHANNELS else "Record more"
            )
        )
    if not MIN_RATE_HZ <= round(rate) <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {rate:g} Hz, and a model takes {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ} Hz. Record at a rate in that range."
        )


def _check_recordings(recordings: Sequence[Recording], fewest_channels: int) -> None:
    dataset.require_labels(recordings)
    first, channels = recordings[0], len(recordings[0].channels)
    check_signal(first.name, channels, first.rate, fewest_channels)
    for other in recordings[1:]:
        check_alike(first, other)


def _sources(recordings: Sequence[Recording]) -> list[Provenance]:
    sources = [dataset.describe_source(recording) for recording in recordings]
    seen: dict[str, str] = {}
    for recording, source in zip(recordings, sources, strict=True):
        content = source.sha256 + repr(recording.spans)
        if content in seen:  # a copy in another fold would inflate the score
            raise InputError(f"{recording.name} repeats {seen[content]}. Give each recording once.")
        seen[content] = recording.name
    return sources


def _class_names(recordings: Sequence[Recording]) -> list[str]:
    names = sorted(
        {span.label for recording in recordings for span in recording.spans} - {EVERYDAY}
    )
    if not names:
        raise InputError(f"{recordings[0].name} holds only movement to ignore. Add a calibration.")
    if len(names) < 2:
        raise InputError(
            f"{recordings[0].name} has only one class, {names[0]!r}. "
            "Record at least two, such as a grip and rest."
        )
    for a, b in combinations(names, 2):
        if a.lower() == b.lower():
            log.warning(
                f"{a!r} and {b!r} are trained as two classes."
                + Remedy(Option("names", {a: b}) + " joins them")
            )
    return names
