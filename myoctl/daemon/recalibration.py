"""Saying when it is time to record again, and what."""

from myoctl.base.errors import printable
from myoctl.base.wording import Command, Message, Option, Remedy
from myoctl.control.base import Advice
from myoctl.decoding.tuning import gestures
from myoctl.model.file import FrozenModel

WORDS = {"drifted": "has drifted", "unrecognised": "has stopped being recognised"}


def sentences(advice: Advice, model: FrozenModel) -> list[Message]:
    """For the wearer."""
    update = Option("update"), Option("out", blank="DIR")
    if advice.held_back:
        remedy = Remedy("Record them: " + Command("calibrate", *update, bare=True))
        return ["Most gestures have changed, so the limb is held back." + remedy]
    if not (troubles := advice.drifted):
        return []
    what = "; ".join(f"{name} {WORDS[word]}" for name, word in troubles.items())
    them, extra = "it" if len(troubles) == 1 else "them", _companion(model, list(troubles))
    why = "".join(f", with {name} to show how the band sits" for name in extra)
    classes = Option("classes", printable(",".join([*troubles, *extra])))
    command = Command("calibrate", *update, classes, bare=True)
    return [printable(f"{what}.") + Remedy(printable(f"Record {them} again{why}: ") + command)]


def _companion(model: FrozenModel, classes: list[str]) -> list[str]:
    """On a band, one changed gesture alone can pass for a turn. A second one tells them apart."""
    others = [name for name in gestures(model) if name not in classes]
    alone = len(gestures(model)) - len(others) == 1
    return others[:1] if alone and model.metadata.home is not None else []
