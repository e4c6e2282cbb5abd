"""Timing the real `Decoder`, stage by stage."""

import time
from collections.abc import Callable
from typing import Any

from myoctl.base.arrays import Floats
from myoctl.control.classes.controller import ClassController
from myoctl.decoding.decoder import StreamDecoder

STAGES = ("filter", "features", "classifier", "policy", "message")


class Stopwatch:
    """Takes over a decoder, and wraps its stages in timers."""

    def __init__(self, decoder: StreamDecoder) -> None:
        self._decoder = decoder
        self._seconds = dict.fromkeys(STAGES, 0.0)
        self._wrap(decoder, "extract", "features")
        if isinstance(controller := decoder.controller, ClassController):
            self._wrap(controller.classifier, "classify", "classifier")
            self._wrap(controller.policy, "decide", "policy")
        else:
            self._wrap(controller, "step", "policy")

    def _wrap(self, owner: object, name: str, stage: str) -> None:
        function: Callable[..., Any] = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = function(*arguments)
            self._seconds[stage] += time.perf_counter() - began
            return result

        setattr(owner, name, timed)

    def step(self, samples: Floats) -> dict[str, float] | None:
        """The seconds of each stage for one window's new samples; None if it is not classified."""
        self._seconds = seconds = dict.fromkeys(STAGES, 0.0)
        began = time.perf_counter()
        (decision,) = self._decoder.push(samples)
        decided = time.perf_counter()
        decision.to_json().encode()
        # With the buffer and the guards, the filter is what no timer has taken.
        seconds["filter"] = decided - began - sum(seconds.values())
        seconds["message"] = time.perf_counter() - decided
        return None if decision.state == "bad_signal" and decision.raw_label is None else seconds
