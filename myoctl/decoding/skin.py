"""Faults at the skin, which give a signal that is neither flat nor railed.

The evidence for each is summed over looks, so that it is named once it is plain, and stays named
until it has plainly gone.
"""

from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.decoding import symptoms
from myoctl.dsp.hum import MainsMeter
from myoctl.dsp.texture import TextureMeter, UsualTexture, windows_a_look
from myoctl.model.blame import Blamer
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.model.space import Space


class Bars(NamedTuple):
    """In nats."""

    to_name: float  # a look counts for a fault by as much as its odds are above this
    to_clear: float  # and against a named one, by as much as they are below this
    plain: float  # the sum from which the fault is named
    most_against: float = 3.0  # in one look


# Of two that hold for one channel, the first is named.
OF_CHANNELS = {
    "bridged": Bars(2, -1, 9),
    "no_contact": Bars(1, -3, 7),
    "miscalibrated": Bars(2, -2, 7),
}
# These stop the limb, so the first two do not wait for a second look.
OF_ALL = {"gain": Bars(1, -1, 0, 1), "off_arm": Bars(0, -3, 0, 1), "interference": Bars(2, -2, 5)}
MOST_FOR, MEMORY = 4.0, 10.0  # nats of one look, and of the sum
LONELY = 4.0  # nats
STIRRING = 0.4  # the loudness from which a channel is not relaxed


class Skin:
    def __init__(self, space: Space, metadata: Metadata) -> None:
        framing, levels = metadata.framing, metadata.levels
        self._channels, self._blamer = len(metadata.channels), Blamer(space, metadata)
        self._least_rms = np.array(metadata.health.resolution) / 2
        self._meter = TextureMeter(np.maximum(levels.noise, self._least_rms))
        self._mains = MainsMeter(framing.rate_hz, framing.window)
        self._every = windows_a_look(framing.step_s)
        self._usual = metadata.texture or UsualTexture.guess(self._channels)
        gesture = np.mean(levels.spreads) if levels.spreads else 10 * levels.noise.mean()
        self._usual_hum = np.maximum(3 * np.array(metadata.health.hum or 0.0), 0.25 * gesture)
        bars = [bars for bars in OF_CHANNELS.values() for _ in metadata.channels]
        table = np.array([*bars, *OF_ALL.values()], float).T
        self._to_name, self._to_clear, self._plain, self._most_against = table
        self.reset()

    def reset(self) -> None:
        self._evidence, self._named = np.zeros(len(self._plain)), np.zeros(len(self._plain), bool)
        self.in_doubt = False  # is a fault showing that has not been left out?
        self.faults: dict[str, list[int]] = {}
        self.left_out = np.zeros(self._channels, dtype=bool)
        self.usable = True  # is any of it muscle?
        self.restart()

    def restart(self) -> None:
        """After a gap. A fault that was there is taken to be there still."""
        self._meter.restart()
        self._windows = 0

    def examine(
        self,
        raw: Floats,
        window: Floats,
        features: Floats,
        amplitudes: Floats,
        placement: Placement,
        dead: Bools | None,
    ) -> None:
        self._windows += 1
        if (self._windows - 1) % self._every:
            return
        texture, hum = self._meter.look(window, amplitudes), self._mains.measure(raw)
        humming = (hum > self._usual_hum) & (hum > 2 * texture.rms)
        if np.count_nonzero(humming):
            usual = np.sort(hum)[(len(hum) - 1) // 2]  # hum on all is the reference's fault
            humming &= (hum > 3 * usual) & (usual < self._usual_hum)
        calm = texture.loudness.max() < STIRRING and not np.count_nonzero(humming)
        if calm and not np.count_nonzero(self._evidence) and texture.closest.max() < 0.99:
            self.in_doubt = False
            return
        out = self.left_out if dead is None else self.left_out | dead
        blame = self._blamer.blame(features, placement, dead, self.left_out)
        each = np.array(
            [
                symptoms.bridged(texture, self._usual),
                symptoms.no_contact(texture, self._usual, blame, humming),
                symptoms.miscalibrated(blame),
            ]
        )
        # The neighbour that is out may be the one with which a channel shared its muscle.
        each[1] -= LONELY * ((np.roll(out, 1) | np.roll(out, -1)) & ~out)
        # Within one step of the converter, a channel shows only its rounding.
        each[:, texture.rms < self._least_rms] = -np.inf
        if dead is not None:
            each[:, dead] = -np.inf
        # With half of the channels suspect the fault is hardly theirs, so all that live count.
        few = 2 * np.count_nonzero(out) < len(out)
        good = ~out if few else np.ones_like(out) if dead is None else ~dead
        whole = [
            symptom(texture, self._usual, blame, good)
            for symptom in (symptoms.gain, symptoms.off_arm, symptoms.interference)
        ]
        self._weigh(np.concatenate([each.ravel(), whole]), texture.settled)

    def _weigh(self, odds: Floats, settled: bool) -> None:
        steps = odds - np.where(self._named, self._to_clear, self._to_name)
        steps = np.fmin(np.fmax(steps, -self._most_against), MOST_FOR)
        showing = np.count_nonzero((steps > 0) & ~self._named)
        if not settled:
            steps[self._channels : -len(OF_ALL)] = 0
        self._evidence = np.minimum(np.maximum(self._evidence + steps, 0), MEMORY)
        named = self._evidence > np.where(self._named, 0, self._plain)
        if np.count_nonzero(named != self._named):
            self._named = named
            self._name(odds)
        self.in_doubt = bool(showing) or not self.usable

    def _name(self, odds: Floats) -> None:
        """One cause for the whole signal, or else one for each channel."""
        whole = self._named[-len(OF_ALL) :]
        self.usable, self.faults = not whole.any(), {}
        self.left_out = np.zeros(self._channels, dtype=bool)
        if not self.usable:
            self.faults[list(OF_ALL)[np.where(whole, odds[-len(OF_ALL) :], -np.inf).argmax()]] = []
            return
        each = self._named[: -len(OF_ALL)].reshape(len(OF_CHANNELS), -1)
        for word, named in zip(OF_CHANNELS, each, strict=True):
            if channels := (np.flatnonzero(named & ~self.left_out) + 1).tolist():
                self.faults[word] = channels
            self.left_out |= named
