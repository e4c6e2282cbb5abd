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
        self.motions = self.motions or self._motions_of_label()

    def _motions_of_label(self) -> dict[str, float]:
        """Release 0.1.0 sends no `motions`, and programs written for it give none."""
        return {self.label: self.speed} if self.speed and isinstance(self.label, str) else {}

    def to_json(self) -> str:
        """One line of JSON. Raises rather than let a NaN through."""
        values = {key: getattr(self, key) for key in _KEYS}
        if not (self.speed and self.motions):  # a program that knows only `speed` may have set it
            values["motions"] = self._motions_of_label()
        return _ENCODER.encode(values)

    @classmethod
    def from_json(cls, message: str | bytes) -> "Decision":
        """Read a message, passing over keys that a later release has added."""
        values = json.loads(message)
        decision = cls(**{key: values[key] for key in _KEYS if key in values})
        if "motions" in values:  # an empty one says that nothing moves, whatever the label
            decision.motions = values["motions"]
        return decision


_KEYS = tuple(key.name for key in fields(Decision))
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)
