"""Faults at the skin, which give a signal that is neither flat nor railed.

The evidence for each is summed over looks, so that it is named once it is plain, and stays named
until it has plainly gone.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import astuple

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.frame import Frame
from myoctl.dsp.hum import mains_waves
from myoctl.dsp.texture import RMS, Overall, Texture, TextureMeter, UsualTexture, windows_a_look
from myoctl.guards.attribution import Attribution, Attributor
from myoctl.guards.odds import OF_ALL, OF_CHANNELS, WholeSignalOdds, channel_terms
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.model.skin_rule import ChannelWeights, SkinRule
from myoctl.model.space import Space


class Look(NamedTuple):
    """What the odds of one look are made of, for fitting their weights."""

    settled: bool
    calm: bool  # such a look is examined only while there is evidence of a fault
    of_channels: Floats  # (signs, channels), in the order of `ChannelWeights`; -inf if too faint
    of_all: tuple[tuple[float, ...], ...]  # as SIGNS_OF_ALL
    ceilings: tuple[float, ...]


class SkinGuard:
    """A cumulative sum for each fault of each channel, and for each of the whole signal.

        sum = clip(sum + clip(odds - bar, -most_against, most_for), 0, memory)

    A fault is named once its sum passes `plain`, and until the sum is back at 0.
    """

    def __init__(self, space: Space, metadata: Metadata, rule: SkinRule) -> None:
        self._rule = rule
        self.watcher: Callable[[Look], None] | None = None  # is shown every look
        framing, levels = metadata.framing, metadata.levels
        self._channels, self._attributor = len(metadata.channels), Attributor(space, metadata, rule)
        least_rms = np.array(metadata.health.resolution) / 2
        self._meter = TextureMeter(np.maximum(levels.noise, least_rms))
        self._every = windows_a_look(framing.step_s)
        usual = metadata.texture or UsualTexture.guess(self._channels)
        weights, self._usual_offsets = channel_terms(usual, rule)
        self._of_all = WholeSignalOdds(usual, rule)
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
        words = [*(word for word in OF_CHANNELS for _ in metadata.channels), *OF_ALL]
        table = np.array([astuple(getattr(rule, word).bars) for word in words], float).T
        self._to_name, self._to_clear, self._plain, self._most_against = table
        self._odds, self._evidence = np.zeros((2, len(self._plain)))
        channel_odds = self._odds[: -len(OF_ALL)].reshape(len(OF_CHANNELS), -1)
        self._whole_odds = self._odds[-len(OF_ALL) :]
        # Within one step of the converter, a channel shows only its rounding.
        self._channel_sums = partial(
            bind,
            kernels.channel_odds,
            table=texture,
            humming=humming,
            least_rms=least_rms,
            loud=rule.loud,
        )
        self._judge_channels = self._channel_sums(weights=weights, out=channel_odds)
        self._weigh = bind(
            kernels.weigh,
            odds=self._odds,
            evidence=self._evidence,
            most_for=rule.most_for,
            memory=rule.memory,
        )
        self.reset()

    def reset(self) -> None:
        self._evidence.fill(0)
        self._named, self._any_evidence = np.zeros(len(self._plain), bool), False
        self._in_doubt = False  # is a fault showing that has not been left out?
        self._faults: dict[str, list[int]] = {}
        self._left_out = np.zeros(self._channels, dtype=bool)
        self._usable = True  # is any of it muscle?
        self._set_bars()
        self._leave_out(None)
        self.restart()

    def take_over(self, other: Self) -> None:
        """A fault is the electrodes' whatever the model, so it stays named until it has gone."""
        self._evidence[:], self._odds[:] = other._evidence, other._odds
        self._named, self._any_evidence = other._named.copy(), other._any_evidence
        self._in_doubt = other._in_doubt
        self._name()
        self._set_bars()
        self._leave_out(None)

    def restart(self) -> None:
        """After a gap. A fault that was there is taken to be there still."""
        self._meter.restart()
        self._windows = 0

    def judge(self, frame: Frame, placement: Placement) -> None:
        """Name the faults in the frame, and leave their channels out of it."""
        if self._windows % self._every == 0:
            self._look(frame, placement)
        self._windows += 1
        frame.usable, frame.trusted = self._usable, not self._in_doubt
        if self._faults:
            frame.faults |= self._faults
            if self._suspect is not None:
                frame.leave_out(self._suspect)

    def _look(self, frame: Frame, placement: Placement) -> None:
        dead, rule = frame.bad, self._rule
        if (None if dead is None else dead.tobytes()) != self._dead:
            self._leave_out(dead)
        texture = self._meter.look(frame.window, frame.amplitudes)
        overall = self._meter.overall(self._good)
        self._measure_hum(frame.raw)
        (humming,) = self._count_humming()
        calm = overall.loudest < rule.stirring and not humming and overall.closest < rule.alike
        if calm and not self._any_evidence and not self.watcher:
            self._in_doubt = False
            return
        misfit = self._attributor.attribute(frame.features, placement, dead, self._suspect)
        if self.watcher:
            self.watcher(self._signs(texture, overall, misfit, calm))
        self._judge_channels(misfit.channels, self._offsets)
        whole = self._whole_odds
        whole[0], whole[1], whole[2] = self._of_all(texture, overall, misfit)
        whole[1] += self._for_off_arm
        showing, changed, with_evidence = self._weigh(self._bars[texture.settled])
        if changed:
            self._named = self._evidence > np.where(self._named, 0, self._plain)
            self._name()
            self._set_bars()
            self._leave_out(dead)
        elif not self._usable and rule.rename is not None:  # an onset may look like another fault
            claims = self._claims()
            if claims.max() > claims[OF_ALL.index(next(iter(self._faults)))] + rule.rename:
                self._name()
        self._any_evidence, self._in_doubt = with_evidence > 0, showing > 0 or not self._usable

    def _signs(self, texture: Texture, overall: Overall, misfit: Attribution, calm: bool) -> Look:
        """The kernel gives each sign of the channels as a sum with one weight."""
        count = len(ChannelWeights.__struct_fields__)
        signs, offsets = np.zeros((2, count, self._channels))
        self._channel_sums(weights=np.eye(count), out=signs)(misfit.channels, offsets)
        seen = texture, overall, misfit
        of_all = self._of_all
        return Look(texture.settled, calm, signs, of_all.signs(*seen), of_all.ceilings(*seen))

    def _set_bars(self) -> None:
        """What each look is weighed against, before and after the texture has settled."""
        named = self._named
        bar, plain = np.where(named, self._to_clear, self._to_name), np.where(named, 0, self._plain)
        one_is_off = named[self._channels : 2 * self._channels].any()
        self._for_off_arm = self._rule.off_arm.one_off * bool(one_is_off)
        counted = np.ones((2, len(named)))
        counted[0, self._channels : -len(OF_ALL)] = 0  # of the channels' faults, only a bridge
        self._bars = [np.column_stack([named, bar, self._most_against, plain, h]) for h in counted]

    def _leave_out(self, dead: Bools | None) -> None:
        """What follows from the channels that are dead or left out, until those change."""
        self._dead = None if dead is None else dead.tobytes()
        self._suspect = self._left_out if self._left_out.any() else None
        live = np.ones_like(self._left_out) if dead is None else ~dead
        out = self._left_out | ~live
        self._offsets = np.where(live, self._usual_offsets, -np.inf)
        # The neighbour that is out may be the one with which a channel shared its muscle.
        lonely = (np.roll(out, 1) | np.roll(out, -1)) & ~out
        self._offsets[1] += self._rule.no_contact.lonely * lonely
        # With half of the channels suspect the fault is hardly theirs, so all that live count.
        self._good = (~out if 2 * np.count_nonzero(out) < len(out) else live).astype(np.float64)

    def _claims(self) -> Floats:
        """Of each fault of the whole signal, to be the one that is said."""
        odds = self._whole_odds + np.array([0, 0, self._rule.interference.precedence])
        return np.where(self._named[-len(OF_ALL) :], odds, -np.inf)

    def _name(self) -> None:
        """One cause for the whole signal, or else one for each channel."""
        whole = self._named[-len(OF_ALL) :]
        self._usable, self._faults = not whole.any(), {}
        self._left_out = np.zeros(self._channels, dtype=bool)
        if not self._usable:
            self._faults[OF_ALL[self._claims().argmax()]] = []
            return
        each = self._named[: -len(OF_ALL)].reshape(len(OF_CHANNELS), -1)
        for word, named in zip(OF_CHANNELS, each, strict=True):
            if channels := (np.flatnonzero(named & ~self._left_out) + 1).tolist():
                self._faults[word] = channels
            self._left_out |= named
