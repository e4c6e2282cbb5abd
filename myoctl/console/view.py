"""What the page is told. static/types.d.ts has the same shapes."""

import time
from functools import lru_cache
from typing import Any

from myoctl.base.wording import from_json
from myoctl.calibration.gestures import DEFAULT_GESTURES
from myoctl.console import words
from myoctl.console.live_signal import LiveSignal
from myoctl.console.patterns import as_worn, class_patterns
from myoctl.console.preview import movers
from myoctl.console.trials.joints import joints_of, shape_of
from myoctl.console.watcher import Observation, Watcher
from myoctl.daemon.control import Reply
from myoctl.model.file import FrozenModel
from myoctl.model.motions import parts_of
from myoctl.model.placements import Placement

Part = dict[str, Any]
STALE_S = 0.5  # beyond the time between decisions
STREAM_FAULTS = {"no_samples", "gap", "lag", "frozen", "wrong_rate"}  # only the daemon sees them
# What a first calibration can be made of. The chosen ones are those of `myoctl calibrate`.
GESTURES = [*DEFAULT_GESTURES, "tripod", "key", "point", "radial", "ulnar"]


def fresh_observation(watcher: Watcher, live: LiveSignal) -> Observation | None:
    observation = watcher.observation
    return observation if observation and _is_fresh(observation.at, live) else None


def _is_fresh(at: float, live: LiveSignal) -> bool:
    preview = live.preview
    step_s = preview.model.metadata.framing.step_s if preview else 0.25
    return time.monotonic() - at < step_s + STALE_S


def now(watcher: Watcher, live: LiveSignal) -> Part:
    """What changes with each decision. While the limb is paused, the hand follows the preview."""
    observation, status, previewed = (
        fresh_observation(watcher, live),
        watcher.status,
        live.previewed,
    )
    if not (watcher.observation or watcher.problem):
        return {**words.CONNECTING._asdict(), "state": "connecting"}
    if not (observation and status):
        return {**words.out_of_reach(watcher.problem)._asdict(), "state": "unreachable"}
    decision, paused = observation.decision, status["paused"]
    motions = decision.motions
    if paused is not None:
        sound = not STREAM_FAULTS & decision.faults.keys()
        motions = (
            previewed[0].motions if sound and previewed and _is_fresh(previewed[1], live) else {}
        )
    judged = decision.raw_label is not None
    return {
        **words.describe(observation, paused)._asdict(),
        "state": decision.state,
        "paused": paused is not None,
        "locked": status["locked"],
        "motions": motions,
        "likeliest": decision.raw_label,
        "chances": {name: round(p, 3) for name, p in (decision.probabilities or {}).items()},
        "levels": [float(f"{level:.3g}") for level in observation.frame["levels"]]
        if judged
        else [],
        "loudest": observation.frame["loudest"] if decision.model else None,
        "bad": decision.bad_channels,
        "faults": decision.faults,
    }


def _tuning(report: Reply) -> Part:
    """With its warnings worded for the page. A daemon from before an upgrade sends no parts."""
    parts = report.get("warnings_parts", [[each] for each in report["warnings"]])
    shown = {key: value for key, value in report.items() if key != "warnings_parts"}
    return shown | {"warnings": [words.for_page(from_json(each)) for each in parts]}


def about(status: Reply | None, live: LiveSignal) -> Part | None:
    """What changes seldom."""
    if not status:
        return None
    stream, scope, preview = live.stream, live.scope, live.preview
    model = preview.model if preview and preview.model.id == status["model"] else None
    band = Placement(**status["band"]) if status["band"] else model and model.metadata.home
    classes = status["classes"] or []
    return {
        "model": status["model"] or None,
        "previous": status["previous_model"],
        "classes": classes,
        "rest": model.rest if model else "rest",
        "movers": movers(model, preview.tuning) if preview and model else [],
        "updatable": bool(model and model.metadata.linear),
        "testable": bool(model and scope),
        "tuning": _tuning(status["tuning"]),
        "channels": status["channels"] or [],
        "unit": stream.unit if stream else "",
        "column_s": scope.column_s if scope else None,
        "simulated": bool(stream and stream.simulated),
        "band": band,
        "patterns": _patterns(model, band or Placement()) if model else {},
        **_gestures(tuple(classes), model.rest if model else "rest"),
    }


@lru_cache(maxsize=2)
def _patterns(model: FrozenModel, band: Placement) -> dict[str, list[float]]:
    if (patterns := class_patterns(model)) is None:
        return {}
    shares = as_worn(patterns, band) / max(patterns.max(), 1e-30)
    return dict(zip(model.classes, shares.round(3).tolist(), strict=True))


@lru_cache(maxsize=2)
def _gestures(classes: tuple[str, ...], rest: str | None) -> Part:
    motions = list(dict.fromkeys(p for name in classes if name != rest for p in parts_of(name)))
    return {
        "gestures": GESTURES,
        "usual": list(DEFAULT_GESTURES),
        "shapes": {name: shape_of(name) for name in [*GESTURES, *motions]},
        "joints": joints_of(motions),
    }
