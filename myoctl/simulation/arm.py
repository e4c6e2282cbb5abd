"""A simulated forearm under a ring of electrodes.

It has what makes real EMG awkward (crosstalk, hum, offsets, uneven effort, a band that sits
differently each day), but its gestures are cleaner than anyone's. Scores on it are not accuracy.
"""

import re
import zlib
from collections import deque
from collections.abc import Sequence

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.recordings.recording import Recording, Span

REST = "rest"
MOVE_ABOUT = "(everyday)"  # a cue for movement that is no command
# How hard each gesture works each of eight muscles, in order round the forearm.
GESTURES = {
    "close": (0.7, 1.0, 0.5, 0.1, 0.3, 0.3, 0.1, 0.3),
    "open": (0.1, 0.1, 0.2, 0.4, 0.5, 1.0, 0.6, 0.1),
    "flexion": (1.0, 0.4, 0.9, 0.1, 0.0, 0.0, 0.1, 0.3),
    "extension": (0.0, 0.0, 0.1, 0.9, 1.0, 0.4, 0.1, 0.0),
    "supination": (0.1, 0.0, 0.1, 0.1, 0.3, 0.1, 1.0, 0.3),
    "pronation": (0.3, 0.1, 0.0, 0.1, 0.1, 0.0, 0.2, 1.0),
    "pinch": (0.1, 0.6, 0.1, 0.0, 0.1, 0.5, 0.0, 0.1),
}
CLASSES = (*GESTURES, REST)
MUSCLES = 8
FULL_EFFORT_UV = 300.0
TONE = 0.01  # of full effort, in a relaxed muscle
NOISE_UV = 3.0
RESPONSE_S = 0.05
BLOCK_S = 0.02
USUAL_EFFORT = 0.6
WHIM_S = 0.4  # how long, on average, an arm that moves about keeps to one thing


def pattern(gesture: str) -> Floats:
    """The muscles' share in a gesture. A name that is not in the table gets one of its own,
    and in `a+b` the two add in power."""
    if gesture.lower() == REST:
        return np.zeros(MUSCLES)
    if gesture in GESTURES:
        return np.array(GESTURES[gesture])
    if len(parts := gesture.split("+")) > 1 and all(parts):
        both: Floats = np.linalg.norm([pattern(part) for part in parts], axis=0)
        return both
    shares = np.random.default_rng(zlib.crc32(gesture.encode())).random(MUSCLES) ** 2
    return shares / float(shares.max())


def with_effort(gesture: str, effort: float) -> str:
    """A cue that also says how hard, from 0 to 1. No class has a tab in its name."""
    return f"{gesture}\t{effort:g}"


def _gesture_and_effort(cue: str) -> tuple[str, float]:
    gesture, _, effort = cue.partition("\t")
    return gesture, float(effort) if re.fullmatch(r"0\.[0-9]+|1", effort) else USUAL_EFFORT


class Arm:
    """One person (`seed`) on one `day`. The same calls always give the same microvolts."""

    def __init__(
        self,
        channels: int = 8,
        rate: float = 1000.0,
        *,
        seed: int = 0,
        day: int = 1,
        mains_hz: float = 50.0,
        turn: float = 0.0,
        mirrored: bool = False,
    ) -> None:
        """The band is put on `turn` electrodes round, and upside down if `mirrored`."""
        self.rate = rate
        self.channels = [f"EMG {number + 1}" for number in range(channels)]
        body = np.random.default_rng([seed, 0])
        today = np.random.default_rng([seed, day])
        self._random = today
        self._shapes = [_spectrum_taps(peak, rate) for peak in body.uniform(60, 130, MUSCLES)]
        muscles = (np.arange(MUSCLES) + body.normal(0, 0.15, MUSCLES)) / MUSCLES
        places = (np.arange(channels) - turn) * (-1 if mirrored else 1)
        electrodes = places / channels + today.normal(0, 0.01)
        apart = (electrodes[:, None] - muscles + 0.5) % 1 - 0.5  # in turns of the forearm
        gains = np.exp(today.normal(0, 0.1, (channels, 1)) + today.normal(0, 0.1))
        self._mixing = FULL_EFFORT_UV * gains / (1 + (apart / 0.07) ** 2)
        self._offsets = today.normal(0, 5000, channels)
        self._hum = today.uniform(5, 40, channels) * np.exp(2j * np.pi * today.random(channels))
        self._mains_hz = mains_hz
        self._drive = today.standard_normal((MUSCLES, len(self._shapes[0]) - 1))
        self._target = self._activity = np.zeros(MUSCLES)
        self._wander = np.zeros(MUSCLES)
        self._moving_about = False
        self._made = 0
        self._spare = np.empty((0, channels))

    def perform(self, gesture: str, effort: float = USUAL_EFFORT) -> None:
        """Begin a gesture. No two repetitions are quite alike."""
        self._moving_about = gesture == MOVE_ABOUT
        if self._moving_about:
            self._target = self._whim()
            return
        variation = self._random.normal(0, 0.08, MUSCLES) + self._random.normal(0, 0.1)
        self._target = pattern(gesture) * effort * np.exp(variation)

    def read(self, n: int) -> Floats:
        """The next (n, channels) samples."""
        blocks, have = [self._spare], len(self._spare)
        while have < n:  # in blocks of one size, so that the signal does not depend on n
            blocks.append(self._next_block())
            have += len(blocks[-1])
        samples = np.concatenate(blocks)
        self._spare = samples[n:]
        return samples[:n]

    def _whim(self) -> Floats:
        """A few muscles at once, mostly lightly, as in typing or reaching; at times none."""
        shares = self._random.random(MUSCLES) ** 3
        return shares * float(self._random.choice([0.0, 0.1, 0.2, 0.3, 0.6]))

    def _next_block(self) -> Floats:
        if self._moving_about and self._random.random() < BLOCK_S / WHIM_S:
            self._target = self._whim()
        n = max(round(BLOCK_S * self.rate), 1)
        drive = np.hstack([self._drive, self._random.standard_normal((MUSCLES, n))])
        self._drive = drive[:, n:]
        firing = np.column_stack(
            [np.convolve(d, taps, "valid") for d, taps in zip(drive, self._shapes, strict=True)]
        )
        self._wander = 0.97 * self._wander + self._random.normal(0, 0.02, MUSCLES)
        goal = self._target * np.exp(self._wander)
        remaining = np.exp(-np.arange(1, n + 1) / (RESPONSE_S * self.rate))[:, None]
        activity = goal + (self._activity - goal) * remaining
        self._activity = activity[-1]
        seconds = (self._made + np.arange(n)) / self.rate
        self._made += n
        hum = (np.exp(2j * np.pi * self._mains_hz * seconds)[:, None] * self._hum).real
        noise = self._random.normal(0, NOISE_UV, hum.shape)
        block: Floats = (firing * (activity + TONE)) @ self._mixing.T + hum + noise + self._offsets
        return block


def _spectrum_taps(peak_hz: float, rate: float) -> Floats:
    """An FIR filter of unit power gain with the EMG spectrum of Shwedyk et al. (1977)."""
    n = 2 * max(round(0.02 * rate), 4)
    f = np.fft.rfftfreq(n, 1 / rate)
    amplitude = f / np.hypot(f, 0.6 * peak_hz) / (f**2 + (1.6 * peak_hz) ** 2)
    taps = np.roll(np.fft.irfft(amplitude), n // 2) * np.hanning(n)
    return taps / float(np.linalg.norm(taps))


def record_session(
    arm: Arm, classes: Sequence[str] = CLASSES, repetitions: int = 4, hold_s: float = 3.0
) -> Recording:
    """A calibration: each class in turn, with an unlabelled second around each hold."""
    settle, hold = round(0.5 * arm.rate), round(hold_s * arm.rate)
    blocks: list[Floats] = []
    spans: list[Span] = []
    for number, gesture in enumerate([*classes] * repetitions):
        arm.perform(gesture)
        blocks.append(arm.read(settle + hold))
        arm.perform(REST)
        blocks.append(arm.read(settle))
        start = number * (hold + 2 * settle) + settle
        spans.append(Span(start, start + hold, gesture))
    return Recording(
        samples=np.concatenate(blocks),
        rate=arm.rate,
        channels=arm.channels,
        unit="uV",
        spans=spans,
        name="the simulated arm",
        simulated=True,
    )


class Routine:
    """An arm that goes through its gestures for ever, resting before each, unless it is cued."""

    REST_S, HOLD_S = 1.0, 2.0
    LONGEST_CUE_S = 30.0  # in case a calibration dies
    LONGEST_MOVING_ABOUT_S = 330.0

    def __init__(self, arm: Arm, gestures: Sequence[str] = tuple(GESTURES)) -> None:
        self._arm = arm
        self._gestures = gestures
        self._rest, self._hold = round(self.REST_S * arm.rate), round(self.HOLD_S * arm.rate)
        self._position = self._cued_for = 0
        self._cues: deque[str | None] = deque()

    def cue(self, gesture: str | None) -> None:
        """Do this until told otherwise; None goes back to the routine. Safe from any thread."""
        self._cues.append(gesture)

    def gesture_at(self, sample: int) -> str:
        turn, within = divmod(sample, self._rest + self._hold)
        return REST if within < self._rest else self._gestures[turn % len(self._gestures)]

    def read(self, n: int) -> Floats:
        while self._cues:
            gesture = self._cues.popleft()
            self._arm.perform(*_gesture_and_effort(gesture or REST))
            longest = self.LONGEST_MOVING_ABOUT_S if gesture == MOVE_ABOUT else self.LONGEST_CUE_S
            self._cued_for = round(longest * self._arm.rate) if gesture else 0
            self._position = 0
        if self._cued_for > 0:
            self._cued_for -= n
            return self._arm.read(n)
        blocks = [self._arm.read(0)]
        while n > 0:
            within = self._position % (self._rest + self._hold)
            if within in (0, self._rest):
                self._arm.perform(self.gesture_at(self._position))
            count = min(n, self._rest - within + (self._hold if within >= self._rest else 0))
            blocks.append(self._arm.read(count))
            self._position += count
            n -= count
        return np.concatenate(blocks)
