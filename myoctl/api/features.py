"""Rows of features for scikit-learn, by the signal path that runs live."""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike, NDArray

from myoctl.api.arguments import RecipeLike, Recordings, gather, resolve_recipe
from myoctl.api.model import Model, unwrap
from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.model.compatibility import check_fit
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording, in_order_of
from myoctl.training import dataset
from myoctl.training.epochs import label_epochs
from myoctl.training.everyday import EVERYDAY
from myoctl.training.rest import merge_rest
from myoctl.training.train import train

OwnFeature = Callable[[Floats, float], ArrayLike]


def extract_features(
    recordings: Recordings,
    recipe: RecipeLike | Model = None,
    *,
    feature: OwnFeature | None = None,
    rest: str | None = None,
) -> tuple[Floats, NDArray[np.str_], Ints]:
    """X, y and groups, with a row for each good window that lies wholly inside a repetition.

    X is (rows, features), y holds the labels, and `groups` numbers the repetitions. Windows
    overlap, so split by `groups`, as `GroupKFold` does, or the score will be too good.

    `recipe` and `rest` are as in `train`, and the notch and thresholds are learned from these
    recordings. A `Model` in place of the recipe gives its own, as a later day needs. `feature`
    replaces the recipe's features with a function of one channel's filtered window and the rate,
    which gives a number or several. As a plug-in, the same function goes into a model.

    >>> X, y, groups = myoctl.extract_features(day1, "hudgins")
    >>> X.shape[1], len(set(y)), len(set(groups)) == len(day1.spans)
    (32, 4, True)
    >>> peaks, _, _ = myoctl.extract_features(day2, model, feature=lambda x, rate: abs(x).max())
    >>> peaks.shape[1]
    8
    """
    given = gather(recordings)
    if not (feature is None or callable(feature)):
        raise InputError(
            f"`feature` takes a function, not {feature!r:.40}. Name myoctl's own in the recipe, "
            "as in {'extends': 'default', 'features': {'names': ['mav', 'wl']}}."
        )
    model = unwrap(recipe) if isinstance(recipe, Model) else _signal_path(given, recipe, rest)
    metadata, extractor = model.metadata, model.extractor()
    for each in given:
        check_fit(model, each.name, each.rate, len(each.channels), each.unit, each.rate_inferred)
    labelled = [
        label_epochs(in_order_of(model.channels, each), metadata.recipe, model.rest)
        for each in merge_rest(given, rest, model.rest)[0]
    ]
    compute = (
        _of_each_channel(feature, model.rate) if feature else lambda window: extractor(window)[0]
    )
    rows, _ = dataset.measure(
        labelled, metadata.framing, metadata.health, compute, hum=metadata.hum
    )
    rows = rows.where(np.array([label != EVERYDAY for label in rows.labels], dtype=bool))
    if not rows.labels:
        raise InputError(
            f"{given[0].name} has no labelled window of {metadata.recipe.window.length_ms:g} ms "
            "with every channel good. Label longer repetitions, or look for a dead channel."
        )
    labels = np.array(rows.labels)
    return rows.values, labels, _by_class(labels, rows.repetitions)


def _signal_path(
    recordings: Sequence[Recording], given: RecipeLike, rest: str | None
) -> FrozenModel:
    """Training itself sets up the path, so that these are the features of the model to come."""
    full = resolve_recipe(given, recordings)[0]
    recipe = Recipe(
        name=full.name,
        data=structs.replace(full.data, fewest_channels=1),
        filter=full.filter,
        window=full.window,
        features=full.features,
    )
    return train(recordings, recipe, rest).model


def _by_class(labels: NDArray[np.str_], repetitions: Ints) -> Ints:
    """Number the repetitions class by class.

    `GroupKFold` deals groups of one size out in turn. Numbered in the order of their cues, all of
    a class could land in one fold, and never be trained on.
    """
    classes = np.unique(labels, return_inverse=True)[1]
    return np.unique(classes * (repetitions.max() + 1) + repetitions, return_inverse=True)[1]


def _of_each_channel(feature: OwnFeature, rate: float) -> Callable[[Floats], Floats]:
    widths = set()

    def of_one(signal: Floats) -> Floats:
        try:
            given = feature(signal.copy(), rate)  # the window is a buffer that the next one shares
        except TypeError as error:
            raise InputError(
                f"`feature` failed ({error!s:.100}). It is called with one channel's window and "
                "the rate, as `lambda x, rate: np.std(x)` is."
            ) from error
        values = np.array(given, ndmin=1)
        widths.add(values.size)
        if values.dtype.kind not in "biuf" or values.ndim > 1 or len(widths) > 1 or 0 in widths:
            raise InputError(
                f"`feature` gave {given!r:.40} for a window of {len(signal)} samples. Return one "
                "real number, or a list that is as long for each window."
            )
        return values.astype(np.float64)

    return lambda window: np.concatenate([of_one(signal) for signal in window])
