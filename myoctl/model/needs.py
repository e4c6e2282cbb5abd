"""The plug-ins that a model needs. Only features are: the rest is frozen in its graph."""

from collections.abc import Sequence

import msgspec
import numpy as np

from myoctl.base.errors import InputError
from myoctl.dsp.features import FEATURES, Levels
from myoctl.dsp.windows import Framing


class Need(msgspec.Struct, frozen=True):
    feature: str
    package: str
    version: str  # at training; any will do that computes the same
    amplitude: float  # of a probe window
    values: list[float]  # that the feature gave for it


def needs_of(names: Sequence[str], framing: Framing, levels: Levels) -> list[Need]:
    amplitude = 10 * float(levels.noise.mean())
    return [
        Need(name, plugin.package, plugin.version, amplitude, _probe(name, framing, amplitude))
        for name in names
        if (plugin := FEATURES.origin(name))
    ]


def check_installed(needs: Sequence[Need], model: str) -> None:
    for need in needs:
        if need.feature not in FEATURES:
            raise InputError(
                f"{model} needs the feature {need.feature!r} of the plug-in {need.package} "
                f"{need.version}, which is not installed. Install it where myoctl is installed."
            )
        FEATURES[need.feature]  # a broken one says so here, and the model is not blamed


def check_unchanged(needs: Sequence[Need], framing: Framing, model: str) -> None:
    """Another formula under the same name would load, and then move the limb wrongly."""
    for need in needs:
        now, then = _probe(need.feature, framing, need.amplitude), need.values
        if len(now) != len(then) or not np.allclose(now, then, 1e-5, 1e-9 * max(map(abs, then))):
            here = FEATURES.origin(need.feature) or "myoctl's own of that name"
            raise InputError(
                f"{model} was trained with {need.feature!r} of {need.package} {need.version}, and "
                f"{here} gives other values. Install the one that it was trained with, or train "
                "it again."
            )


def _probe(name: str, framing: Framing, amplitude: float) -> list[float]:
    plugged = FEATURES[name].plugged
    return plugged.probe(framing.window, framing.rate_hz, amplitude).tolist() if plugged else []
