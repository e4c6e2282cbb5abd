"""Saying when it is time to record again, and what."""

import shlex

from myoctl.base.errors import printable
from myoctl.decoding.decoder import StreamDecoder

WORDS = {"drifted": "has drifted", "unrecognised": "has stopped being recognised"}


def drifted(decoder: StreamDecoder) -> dict[str, str]:
    """The classes in trouble, each with a word for programs."""
    troubles = decoder.recognition.troubles()
    return {decoder.model.classes[label]: word for label, word in troubles.items()}


def advice(decoder: StreamDecoder) -> list[str]:
    """Sentences for the wearer."""
    command = "myoctl calibrate --update MODEL --out DIR"
    if decoder.misfits:
        return [f"Most gestures have changed, so the limb is held back. Record them: {command}"]
    if not (troubles := drifted(decoder)):
        return []
    what = "; ".join(f"{name} {WORDS[word]}" for name, word in troubles.items())
    them, classes = "it" if len(troubles) == 1 else "them", shlex.quote(",".join(troubles))
    return [printable(f"{what}. Record {them} again: {command} --classes {classes}")]
