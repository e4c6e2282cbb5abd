"""Does a recording or a device give the signal that a model was trained on?"""

import logging
import math

import numpy as np
from numpy.typing import ArrayLike

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy, Text
from myoctl.dsp.kind import looks_rectified
from myoctl.model.file import FrozenModel

log = logging.getLogger(__name__)
RATE_TOLERANCE = 0.005  # admits a rounded rate such as 1926 for 1925.926, but not 2000 for 2048
# Two logs of one loop differ by this much. Delsys's 2148 and 2222 Hz are further apart.
INFERRED_TOLERANCE = 0.03


def same_rate(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=RATE_TOLERANCE)


def near_rate(a: float, b: float, inferred: bool = False) -> bool:
    """More lenient where a rate comes from a file's clock. What a device states never does."""
    return math.isclose(a, b, rel_tol=INFERRED_TOLERANCE if inferred else RATE_TOLERANCE)


def check_fit(
    model: FrozenModel, source: str, rate: float, channels: int, unit: str, inferred: bool = False
) -> None:
    """Refuse another rate or number of channels, and warn of another unit."""
    near = near_rate(rate, model.rate, inferred)
    needed = len(model.channels)
    if channels != needed or not near:
        can_pick = channels > needed and near
        is_close = not near and near_rate(rate, model.rate, inferred=True)
        raise InputError(
            f"{source} has {channels} channels at {rate:g} Hz, but {model.name} needs {needed} at "
            f"{model.rate:g} Hz."
            + Remedy(
                "Train on this device",
                "pick channels with " + Option("channels") if can_pick else "use its own model",
            )
            + Remedy("If a log's clock gave the model's rate, train with " + Option("rate", rate))
            * is_close
        )
    if unit != model.unit:
        log.warning(
            "%s is in %s, but %s was trained on %s. If the scales differ, decisions will be wrong.",
            source,
            unit or "unstated units",
            model.name,
            model.unit or "unstated units",
        )


def check_raw(model: FrozenModel, source: str, samples: Floats) -> None:
    if not model.metadata.rectified and looks_rectified(samples):
        raise InputError(
            f"{source} gives a rectified signal (from {np.nanmin(samples):.4g} up, crowded toward "
            f"zero), but {model.name} was trained on raw EMG. Switch the device to raw output, or "
            "train on this signal."
        )


def checked_rows(model: FrozenModel, samples: ArrayLike) -> Floats:
    rows, channels = np.asarray(samples, dtype=np.float64), len(model.metadata.channels)
    if rows.shape[1:] != (channels,) and rows.shape != (0,):
        raise InputError(
            f"The samples have shape {rows.shape}, but {model.name} needs "
            f"(n, {channels}): one row a sample, one column a channel."
        )
    return rows


def check_linear(model: FrozenModel, needer: Text) -> None:
    if not model.metadata.linear:
        recipe = model.metadata.recipe
        raise InputError(
            needer + f" needs a linear projection and lda, but {model.name} has "
            f"{recipe.projection.method} and {recipe.classifier.method}."
            + Remedy("Do without it", "train with " + Option("recipe", "default"))
        )
