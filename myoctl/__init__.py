"""Real-time myoelectric control. The public API is listed in docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from myoctl.api.decoder import Decoder
    from myoctl.api.model import Model, load_model
    from myoctl.api.training import train, update
    from myoctl.base.errors import InputError
    from myoctl.messages.decision import Decision
    from myoctl.recordings.read import read_recording
    from myoctl.recordings.recording import Recording, Span

__version__ = "0.1.0"
__all__ = [
    "Decision",
    "Decoder",
    "InputError",
    "Model",
    "Recording",
    "Span",
    "load_model",
    "read_recording",
    "train",
    "update",
]

# Loaded on first use, so that `myoctl.client` imports on a controller that has only pyzmq.
_HOMES = {
    "Decision": "messages.decision",
    "Decoder": "api.decoder",
    "InputError": "base.errors",
    "Model": "api.model",
    "Recording": "recordings.recording",
    "Span": "recordings.recording",
    "load_model": "api.model",
    "read_recording": "recordings.read",
    "train": "api.training",
    "update": "api.training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'myoctl' has no attribute {name!r}")
    return getattr(import_module(f"myoctl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
