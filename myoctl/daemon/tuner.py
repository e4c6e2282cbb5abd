"""The daemon's tuning: what is in force, how a request changes it, and how it is shown."""

import logging
import shutil
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec.structs import asdict, replace

from myoctl.base.errors import InputError, message_of
from myoctl.base.toml import Settings
from myoctl.base.wording import Command, Option, Remedy, Text, to_json
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.tuning_file import Saved, read_tuning, write_tuning
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.tuning import (
    ClassTuning,
    HoldSeconds,
    TopSpeed,
    Tuning,
    check_gesture,
    gestures,
)
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import Share

log = logging.getLogger(__name__)
UNDO_STEPS = 20


class Change(Settings, frozen=True):
    """The `tune` request. What it leaves out stays as it is."""

    name: str | None = None  # the class
    top_speed: TopSpeed | None = None
    confidence: Share | None = None
    off: bool | None = None
    reset: bool = False  # that class, or else all of them
    lock: str | None = None  # "" for none
    lock_s: HoldSeconds | None = None
    undo: bool = False


def changed(tuning: Tuning, change: Change, model: FrozenModel) -> Tuning:
    given = {key: value for key, value in asdict(change).items() if value is not None}
    values = {key: given[key] for key in ClassTuning.__struct_fields__ if key in given}
    name = change.name
    if name is None:
        if values:
            raise InputError(f"Name the class to tune. Choose from: {', '.join(gestures(model))}.")
        if change.reset:
            tuning = replace(tuning, classes={}, others=ClassTuning())
    else:
        if values or name not in tuning.classes:  # one that the model lacks can still be reset
            check_gesture(model, name, "tune")
        new = replace(ClassTuning() if change.reset else tuning.kept(name), **values)
        classes = tuning.classes | {name: new}
        tuning = replace(tuning, classes={k: v for k, v in classes.items() if v != tuning.others})
    if change.lock:
        check_gesture(model, change.lock, "lock with")
    tuning = replace(tuning, **{key: given[key] for key in ("lock", "lock_s") if key in given})
    if name == tuning.lock and change.confidence is not None:
        raise InputError(
            f"Cannot set the confidence of {name!r}: it is the lock's gesture, and must stay able "
            "to unlock the limb."
            + Remedy(
                "If it locks too easily, give a longer "
                + Option("lock-s")
                + " or another "
                + Option("lock")
            )
        )
    return tuning


class Tuner:
    def __init__(self, folder: Path, settings: DaemonSettings) -> None:
        self._path, self._settings = folder / "tuning.json", (settings.lock, settings.lock_s)
        self._damaged = self._outdated = False
        self._saving = threading.RLock()
        first = Tuning(lock=settings.lock, lock_s=settings.lock_s)
        try:
            saved = read_tuning(self._path) or Saved([first], self._settings)
        except InputError:  # any class may have been off
            self._damaged = True
            saved = Saved([replace(first, others=ClassTuning(off=True))], self._settings)
        self._history = saved.history
        # Of a setting and a request, the later one holds.
        for key, seen, now in zip(("lock", "lock_s"), saved.seen, self._settings, strict=True):
            if now != seen:
                self._history = [replace(each, **{key: now}) for each in self._history]
                self._outdated = True

    @property
    def tuning(self) -> Tuning:
        return self._history[-1]

    def note_settings(self) -> None:
        """Once the state folder is ours. If this fails, the next start finds the same."""
        if self._outdated:
            with suppress(InputError):
                self._save(self._history)
        if self._settings[0] not in ("", self.tuning.lock):
            log.info(
                "The setting lock = %s was replaced by %s, and the gesture is %s",
                self._settings[0],
                Command("tune"),
                self.tuning.lock or "none",
            )

    def change(self, change: Change, model: FrozenModel, locked: bool) -> None:
        """It is saved first, so what is in force is always what a restart would find."""
        if not change.undo:
            history = [*self._history[-UNDO_STEPS:], changed(self.tuning, change, model)]
            if history[-1] == self.tuning:
                return
        elif change != Change(undo=True):
            raise InputError(
                "An undo cannot go with another change."
                + Remedy("Give " + Option("undo") + " by itself")
            )
        elif not (history := self._history[:-1]):
            raise InputError(
                "There is no change to undo." + Remedy(Command("tune") + " shows the tuning")
            )
        new = history[-1]
        if locked and new.lock != self.tuning.lock and new.lock not in gestures(model):
            raise InputError(
                "The limb is locked, and this would leave no gesture to unlock it."
                + Remedy("Unlock it first, by the gesture or by " + Command("unlock"))
            )
        try:
            self._save(history)
        except InputError as error:
            pause = Command("pause") + " still works."
            raise InputError(message_of(error) + " Nothing has changed; " + pause) from None
        asked = (f"{k} {v}" for k, v in asdict(change).items() if v != getattr(Change(), k))
        log.info("Tuned: %s", ", ".join(asked))

    def save_again(self) -> None:
        """After the state folder was lost, or a restart would put each class back on."""
        with self._saving:
            if self._history != [Tuning()]:
                self._save(self._history)

    def _save(self, history: list[Tuning]) -> None:
        with self._saving:
            with suppress(OSError):  # writing says it better
                self._path.parent.mkdir(parents=True, exist_ok=True)
                if self._damaged:  # somebody may yet read the values out of it
                    shutil.copyfile(self._path, self._path.with_suffix(".damaged"))
            write_tuning(self._path, Saved(history, self._settings))
            self._history, self._damaged = history, False

    def warnings(self, model: FrozenModel, locked: bool) -> list[Text]:
        tuning, known = self.tuning, gestures(model)
        found: list[Text] = []
        if tuning.others.off:
            found.append(
                f"{self._path} could not be read, so each class is off until "
                + Command("tune", "CLASS", Option("on"))
                + "."
                + Remedy(Command("tune", Option("reset")) + " puts them all on")
                + Remedy("Check the lock's gesture too")
            )
        if unused := [name for name in tuning.classes if name not in known]:
            found.append(f"The tuning of {', '.join(unused)} is kept for a model that has it.")
        if tuning.lock and tuning.lock not in known:
            found.append(
                f"The lock's gesture, {tuning.lock}, is not in this model."
                + Remedy("Choose another with " + Command("tune", Option("lock", blank="CLASS")))
            )
        if tuning.of(tuning.lock) != tuning.kept(tuning.lock):
            found.append(
                f"The confidence set for {tuning.lock} is not used while it is the lock's gesture."
            )
        if locked and tuning.lock not in known:
            found.append(
                "The limb is locked, and no gesture unlocks it."
                + Remedy("Use " + Command("unlock"))
            )
        return found

    def report(self, decoder: StreamDecoder | None) -> dict[str, Any]:
        """The part of the status that `myoctl tune --json` prints. docs/tuning.md has the keys."""
        tuning = self.tuning
        lock = {"lock": tuning.lock or None, "lock_s": tuning.lock_s}
        if decoder is None:
            return {"classes": {}, **lock, "undo_steps": 0, "warnings": [], "warnings_parts": []}
        known, now = gestures(decoder.model), decoder.snapshot()
        locked, usual = now.locked, now.confidence
        classes = {}
        for name in dict.fromkeys([*known, *tuning.classes]):
            own = tuning.of(name)
            classes[name] = asdict(own) | {
                "confidence": usual if own.confidence is None else own.confidence,
                "tuned": own != ClassTuning(),
                "in_model": name in known,
            }
        warnings = self.warnings(decoder.model, locked)
        return {
            "classes": classes,
            **lock,
            "undo_steps": len(self._history) - 1,
            "warnings": [str(each) for each in warnings],
            "warnings_parts": [to_json(each) for each in warnings],
        }
