"""The decision message. Standard library only, since controllers import it."""

import json
from dataclasses import dataclass, field, fields

PROTOCOL_VERSION = 1


@dataclass(slots=True, kw_only=True)
class Decision:
    """What the limb should do now. The keys are described in docs/messages.md.

    >>> decision = myoctl.Decision.from_json('{"state": "ok", "label": "close", "speed": 0.4}')
    >>> myoctl.Decision.from_json(decision.to_json()).speed
    0.4
    """

    v: int = PROTOCOL_VERSION
    seq: int = 0
    time: float = 0.0
    sample: int = 0
    state: str
    label: str | None = None
    speed: float = 0.0
    raw_label: str | None = None
    confidence: float | None = None
    probabilities: dict[str, float] | None = None
    bad_channels: list[int] = field(default_factory=list)
    latency_ms: float | None = None
    model: str = ""
    age_ms: float | None = None
    faults: dict[str, list[int]] = field(default_factory=dict)
    motions: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Release 0.1.0 sends no `motions`, and programs written for it give none.
        if self.speed and not self.motions and isinstance(self.label, str):
            self.motions = {self.label: self.speed}

    def to_json(self) -> str:
        """One line of JSON. Raises rather than let a NaN through."""
        values = {key: getattr(self, key) for key in _KEYS}
        if not self.speed:  # a program that knows no `motions` may have made this a stop
            values["motions"] = {}
        return _ENCODER.encode(values)

    @classmethod
    def from_json(cls, message: str | bytes) -> "Decision":
        """Read a message, passing over keys that a later release has added."""
        values = json.loads(message)
        return cls(**{key: values[key] for key in _KEYS if key in values})


_KEYS = tuple(key.name for key in fields(Decision))
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
