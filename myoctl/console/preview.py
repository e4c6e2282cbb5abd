"""A decoder of the console's own, which moves only the drawn hand.

A test needs decisions while the real limb holds still. So the daemon stays paused, and this decodes
the same samples with the same model, settings and tuning. Nothing that it decides is published.
"""

import base64
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from myoctl.daemon import control
from myoctl.daemon.control import Reply
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.tuning import Tuning, gestures
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement


def fetch_model(socket: Path) -> tuple[FrozenModel, Reply]:
    """The model in use, and how the daemon runs it."""
    reply = control.ask(socket, "model")
    return FrozenModel(base64.b64decode(reply.pop("data")), "The model in use"), reply


def tuning_in(status: Reply) -> Tuning:
    """The lock's gesture moves nothing, and here it locks nothing either."""
    classes = {
        name: {
            "top_speed": own["top_speed"],
            "confidence": own["confidence"] if own["tuned"] else None,
            "off": own["off"] or name == status["tuning"]["lock"],
        }
        for name, own in status["tuning"]["classes"].items()
    }
    return msgspec.convert({"classes": classes}, Tuning)


def movers(model: FrozenModel, tuning: Tuning) -> list[str]:
    """The classes that can move the limb in full."""
    motions, found = model.metadata.motions, []
    for name in gestures(model):
        parts = [motions.names[part] for part in motions.parts[model.classes.index(name)]]
        if parts and not any(tuning.of(each).off for each in [name, *parts]):
            found.append(name)
    return found


class PreviewDecoder:
    def __init__(self, socket: Path, status: Reply) -> None:
        self.model, reply = fetch_model(socket)
        self._settings: dict[str, Any] = reply["settings"]
        own = FrozenModel(self.model.data, self.model.name)
        if band := status["band"]:  # the daemon has already found how the band sits today
            own.metadata = replace(own.metadata, home=Placement(**band))
        self.decoder = StreamDecoder(own, **self._settings)
        self.tuning, self._pid = Tuning(), status["pid"]
        self.follow(status)

    def follow(self, status: Reply) -> bool:
        """Take over a change of tuning. False once the daemon runs something else."""
        if (status["model"], status["pid"]) != (self.model.id, self._pid):
            return False
        if (tuning := tuning_in(status)) != self.tuning:
            self.decoder.tune(tuning)
            self.tuning = tuning
        return True

    def describe(self) -> dict[str, Any]:
        policy = self.model.metadata.recipe.policy
        facts = {"policy": policy, "settings": self._settings, "tuning": self.tuning.classes}
        described: dict[str, Any] = msgspec.to_builtins(facts)
        return described
