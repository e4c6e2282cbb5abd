"""Calls of every kernel, as a decoder really makes them."""

from functools import cache, wraps
from pathlib import Path
from unittest.mock import patch

import numpy as np

from myoctl.control.classes.starting import ForwardFilter
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.compiled import kernels
from myoctl.dsp.features import Extractor
from myoctl.dsp.health import row_digests
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import trained

SOURCES = Path(__file__).parents[2] / "myoctl/dsp/c"
NAMES = [name for name in dir(kernels) if name[0].islower() and name != "bind"]


def copied(arguments):
    return [each if np.isscalar(each) else np.array(each, order="C") for each in arguments]


def bind_in_python(kernel, *arguments):
    def bound(*more):
        rest = iter(more)
        return kernel(*(next(rest) if each is ... else each for each in arguments))

    return bound


@cache
def real_calls():
    """For each kernel, the arguments of a few calls as they were before it ran."""
    calls = {name: [] for name in NAMES}

    def noting(name, kernel):
        return wraps(kernel)(lambda *given: calls[name].append(copied(given)) or kernel(*given))

    model = trained(record_session(Arm(6), ["flexion", "open", "rest"], 2, 1), "armband").model
    arm, metadata = Arm(6, day=1), model.metadata
    spies = {name: noting(name, getattr(kernels, name)) for name in NAMES}
    with patch.multiple(kernels, bind=bind_in_python, **spies):
        decoder = StreamDecoder(model)
        StreamDecoder(model, align=False).push(arm.read(500))
        row_digests(arm.read(20))
        ForwardFilter(3, 0.05, 0.7).update([0.1, 0.2, 0.7])
        Extractor(["mnf"], metadata.framing, metadata.levels)(arm.read(250).T.copy())
        for gesture, alive in [("flexion", 1), ("open", 1), ("flexion", np.arange(6) != 4)]:
            arm.perform(gesture)
            decoder.push(arm.read(1000) * alive)
    return {name: [*each[:: len(each) // 4 + 1], each[-1]] for name, each in calls.items()}
