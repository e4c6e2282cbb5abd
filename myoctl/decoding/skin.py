"""Faults at the skin, which give a signal that is neither flat nor railed.

The evidence for each is summed over looks, so that it is named once it is plain, and stays named
until it has plainly gone.
"""

from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.decoding import symptoms
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.hum import mains_waves
from myoctl.dsp.texture import RMS, TextureMeter, UsualTexture, windows_a_look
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
        least_rms = np.array(metadata.health.resolution) / 2
        self._meter = TextureMeter(np.maximum(levels.noise, least_rms))
        self._every = windows_a_look(framing.step_s)
        usual = metadata.texture or UsualTexture.guess(self._channels)
        weights, self._usual_offsets = symptoms.of_channels(usual)
        self._of_all = symptoms.OfAll(usual)
        gesture = np.mean(levels.spreads) if levels.spreads else 10 * levels.noise.mean()
        usual_hum = np.maximum(
            3 * np.array(metadata.health.hum or [0.0] * self._channels), gesture / 4
        )
        hum, humming = np.empty((2, self._channels))
        waves, texture = mains_waves(framing.rate_hz, framing.window), self._meter.table
        self._measure_hum = bind(kernels.mains, waves=waves, out=hum)
        self._count_humming = bind(
            kernels.humming, hum=hum, usual=usual_hum, rms=texture[RMS], marks=humming
        )
        bars = [bars for bars in OF_CHANNELS.values() for _ in metadata.channels]
        table = np.array([*bars, *OF_ALL.values()], float).T
        self._to_name, self._to_clear, self._plain, self._most_against = table
        self._odds, self._evidence = np.zeros((2, len(self._plain)))
        channel_odds = self._odds[: -len(OF_ALL)].reshape(len(OF_CHANNELS), -1)
        self._whole_odds = self._odds[-len(OF_ALL) :]
        # Within one step of the converter, a channel shows only its rounding.
        self._judge_channels = bind(
            kernels.channel_odds,
            table=texture,
            humming=humming,
            least_rms=least_rms,
            weights=weights,
            out=channel_odds,
            loud=symptoms.LOUD,
        )
        self._weigh = bind(
            kernels.weigh,
            odds=self._odds,
            evidence=self._evidence,
            most_for=MOST_FOR,
            memory=MEMORY,
        )
        self.reset()

    def reset(self) -> None:
        self._evidence.fill(0)
        self._named, self._any_evidence = np.zeros(len(self._plain), bool), False
        self.in_doubt = False  # is a fault showing that has not been left out?
        self.faults: dict[str, list[int]] = {}
        self.left_out = np.zeros(self._channels, dtype=bool)
        self.usable = True  # is any of it muscle?
        self._set_bars()
        self._leave_out(None)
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
        if (None if dead is None else dead.tobytes()) != self._dead:
            self._leave_out(dead)
        texture, overall = self._meter.look(window, amplitudes), self._meter.overall(self._good)
        self._measure_hum(raw)
        (humming,) = self._count_humming()
        calm = overall.loudest < STIRRING and not humming
        if calm and not self._any_evidence and overall.closest < 0.99:
            self.in_doubt = False
            return
        blame = self._blamer.blame(features, placement, dead, self._suspect)
        self._judge_channels(blame.channels, self._offsets)
        whole = self._whole_odds
        whole[0], whole[1], whole[2] = self._of_all.odds(texture, overall, blame)
        showing, changed, with_evidence = self._weigh(self._bars[texture.settled])
        if changed:
            self._named = self._evidence > np.where(self._named, 0, self._plain)
            self._name(self._odds)
            self._set_bars()
            self._leave_out(dead)
        self._any_evidence, self.in_doubt = with_evidence > 0, showing > 0 or not self.usable

    def _set_bars(self) -> None:
        """What each look is weighed against, before and after the texture has settled."""
        named = self._named
        bar, plain = np.where(named, self._to_clear, self._to_name), np.where(named, 0, self._plain)
        heard = np.ones((2, len(named)))
        heard[0, self._channels : -len(OF_ALL)] = 0  # of the channels' faults, only a bridge
        self._bars = [np.column_stack([named, bar, self._most_against, plain, h]) for h in heard]

    def _leave_out(self, dead: Bools | None) -> None:
        """What follows from the channels that are dead or left out, until those change."""
        self._dead = None if dead is None else dead.tobytes()
        self._suspect = self.left_out if self.left_out.any() else None
        live = np.ones_like(self.left_out) if dead is None else ~dead
        out = self.left_out | ~live
        self._offsets = np.where(live, self._usual_offsets, -np.inf)
        # The neighbour that is out may be the one with which a channel shared its muscle.
        self._offsets[1] -= LONELY * ((np.roll(out, 1) | np.roll(out, -1)) & ~out)
        # With half of the channels suspect the fault is hardly theirs, so all that live count.
        self._good = (~out if 2 * np.count_nonzero(out) < len(out) else live).astype(np.float64)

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
