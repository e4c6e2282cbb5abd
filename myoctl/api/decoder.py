"""The public face of the signal path."""

from numpy.typing import ArrayLike

from myoctl.api.model import Model, unwrap
from myoctl.api.values import plain
from myoctl.base.errors import InputError
from myoctl.decoding.decoder import StreamDecoder
from myoctl.messages.decision import Decision
from myoctl.model.placements import Placement
from myoctl.recordings.recording import Recording


class Decoder:
    """Decodes one stream. The decisions do not depend on how it is cut into chunks.

    `confidence`, `votes` and `ramp_ms`, where given, replace those of the model's recipe.
    Holding the class named by `lock` for `lock_s` seconds locks the limb, and unlocks it. It
    starts unlocked. `adapt` follows slow changes, and `align` a turned band. It keeps its `model`.

    >>> decoder = myoctl.Decoder(model)
    >>> [decision.seq for decision in decoder.push(day2.samples[:450])]
    [0, 1, 2]
    >>> decoder.mark_gap()
    >>> decoder.push(day2.samples[600:700])  # less than a window since the gap
    []
    >>> decoder.reset()
    >>> decoder.push(day2.samples[:250])[0].seq
    0
    """

    def __init__(
        self,
        model: Model,
        *,
        adapt: bool = False,
        align: bool = True,
        confidence: float | None = None,
        votes: int | None = None,
        ramp_ms: float | None = None,
        lock: str | None = None,
        lock_s: float | None = None,
    ) -> None:
        if not isinstance(lock, str | None):
            raise InputError(f"`lock` cannot be {lock!r}. Give the name of a class, as text.")
        self.model = model
        self._stream = StreamDecoder(
            unwrap(model),
            adapt=adapt,
            align=align,
            confidence=plain(confidence),
            votes=plain(votes),
            ramp_ms=plain(ramp_ms),
            lock=lock,
            lock_s=plain(lock_s),
        )

    @property
    def placement(self) -> Placement | None:
        """How the band most likely sits, if that is followed: `turn`, in electrodes; `mirrored`."""
        return self._stream.controller.placement

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of rows of (n, channels) samples; give a decision for each window."""
        if isinstance(samples, Recording):
            raise InputError("`push` takes samples. For a Recording, use `myoctl.predict`.")
        return self._stream.push(samples)

    def mark_gap(self) -> None:
        """Say that samples are missing here, so that no window, filter or vote spans the gap."""
        self._stream.mark_gap()

    def reset(self) -> None:
        """Start again as if new, from `seq` 0 and sample 0."""
        self._stream.reset()

    def __repr__(self) -> str:
        return f"<Decoder of model {self.model.id}>"


def stream_of(decoder: Decoder) -> StreamDecoder:
    """What the rooms work with."""
    return decoder._stream  # noqa: SLF001
