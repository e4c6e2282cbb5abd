"""What `myoctl status` and `myoctl monitor` are told."""

import os
from dataclasses import asdict

from myoctl import __version__
from myoctl.base import clock
from myoctl.base.wording import to_json
from myoctl.daemon import recalibration
from myoctl.daemon.control import Reply
from myoctl.daemon.engine import Engine
from myoctl.daemon.loop import Loop
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.daemon.tuner import Tuner
from myoctl.daemon.waiting import Waiting
from myoctl.decoding.tuning import gestures
from myoctl.drivers.first_source import FirstSource
from myoctl.drivers.source import Source
from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults

COUNTS = ("lost_samples", "skipped_samples", "late_decisions", "signal_losses")
PERCENTILES = {"p50": 0.5, "p95": 0.95, "p99": 0.99, "max": 1}


class Views:
    """Call them on the loop, so that each is of one moment."""

    def __init__(
        self, loop: Loop, store: Store, tuner: Tuner, source: Source, settings: DaemonSettings
    ) -> None:
        self._loop, self._store, self._tuner = loop, store, tuner
        self._source, self._settings = source, settings
        self._started = clock.now()

    def status(self) -> Reply:
        loop, engine, stream = self._loop, self._loop.engine, self._loop.stream
        faults = engine.last.faults if engine.last else {}
        status = {
            "state": "no_model",
            "paused": engine.paused,
            "locked": engine.locked,
            "fault": self._fault(),
            "model": None,
            "previous_model": None,
            "model_file": str(self._store.model_path),
            "stored_because": None,
            "classes": [],
            "tuning": self._tuner.report(engine.decoder if isinstance(engine, Engine) else None),
            "device": self._settings.device,
            "connected": stream is not None,
            "rate": stream.rate if stream else None,
            "measured_rate": self._source.meter.rate if stream else None,
            "channels": self._channels(),
            "bad_channels": engine.last.bad_channels if engine.last else [],
            "faults": faults,
            "advice": describe_faults(faults),
            "drifted": {},
            "recalibrate": [],
            "true_rate": None,
            "band": None,
            "latency_ms": {},
            "budget_ms": self._settings.budget_ms,
            **{name: engine.counts[name] for name in COUNTS},
            "reconnections": max(loop.connections - 1, 0),
            "messages": engine.seq,
            "publish": loop.publisher.endpoint,
            "uptime_s": round(clock.now() - self._started, 1),
            "pid": os.getpid(),
            "version": __version__,
        }
        return status | self._decoding(engine) if isinstance(engine, Engine) else status

    def _decoding(self, engine: Engine) -> Reply:
        model, now, index = engine.decoder.model, engine.decoder.snapshot(), self._store.index
        state = engine.last.state if engine.last else "no_signal"
        if engine.paused is not None:  # a pause may have begun or ended since that message
            state = "paused"
        elif state in ("paused", "locked"):
            state = "no_signal" if engine.fault else "locked" if engine.locked else "uncertain"
        ranked = sorted(engine.latencies_ms)
        return {
            "state": state,
            "model": model.id,
            "previous_model": index.previous if index else None,
            "stored_because": self._store.why_not_the_file(model),
            "classes": model.classes,
            "rate": model.rate,
            "true_rate": engine.holds.true_rate,
            "drifted": now.advice.drifted,
            "recalibrate": [str(each) for each in recalibration.sentences(now.advice, model)],
            "band": asdict(now.placement) if now.placement else None,
            "latency_ms": {
                k: ranked[round(s * (len(ranked) - 1))] for k, s in PERCENTILES.items() if ranked
            },
        }

    def frame(self) -> Reply:
        """The last decision, with what the monitor draws beside it."""
        engine, stream = self._loop.engine, self._loop.stream
        common = {
            "channels": self._channels(),
            "device": self._settings.device,
            "paused": engine.paused,
            "fault": self._fault(),
        }
        if isinstance(engine, Waiting):
            return common | {
                "decision": (engine.last or Decision(state="no_model")).to_json(),
                "levels": engine.levels,
                "loudest": engine.loudest or 1,
                "unit": stream.unit if stream else "",
                "true_rate": None,
                "lock": None,
                "off": [],
            }
        model, now, tuning = engine.decoder.model, engine.decoder.snapshot(), self._tuner.tuning
        advice = recalibration.sentences(now.advice, model)
        return common | {
            "decision": (engine.last or Decision(state="no_signal", model=model.id)).to_json(),
            "levels": now.levels,
            "loudest": 3 * max(full or 0 for full in model.metadata.effort.full) or 1,
            "unit": model.unit,
            "recalibrate": [str(each) for each in advice],
            "recalibrate_parts": [to_json(each) for each in advice],
            "true_rate": engine.holds.true_rate,
            "lock": {
                "locked": now.locked,
                "gesture": tuning.lock if tuning.lock in gestures(model) else None,
                "hold_s": tuning.lock_s,
                "progress": now.lock_progress,
                "waiting": now.lock_waiting,
            },
            "off": [name for name in gestures(model) if tuning.of(name).off],
        }

    def _channels(self) -> list[str]:
        known = self._loop.stream or self._source.model
        return known.channels if known else []

    def _fault(self) -> str | None:
        if isinstance(self._source, FirstSource) and self._source.measuring:
            return "the device states no rate, so that is being measured"
        return self._loop.engine.fault
