"""The `Decoder` in real time: what to publish when input is late, lost or paused.

It is given its clock and touches no socket, so that every deadline can be tested exactly.
"""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.wording import Option, Remedy
from myoctl.daemon.freeze import FreezeWatch, HoldWatch
from myoctl.daemon.reader import Arrival
from myoctl.daemon.waiting import Waiting
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import Stream
from myoctl.drivers.timing import RATE_TOLERANCE, Probation
from myoctl.messages.decision import Decision
from myoctl.model.compatibility import same_rate
from myoctl.recordings.held import describe_held

log = logging.getLogger(__name__)
DELIVERY_SHARE = 0.15  # of the stale limit, left for waking up and reaching the controller
UNWELL_S = 1.5
SLOW_S = 0.5  # of a lag that grows, before it is called a wrong rate
MEASURING_S = 4.5  # by when the source has measured such a rate, and refused it
LONGEST_NAP_S = 0.1
EARLY_S = 0.003  # the reader is back this long before a window is due
LONG_BLOCKS = 3  # in a row, before the user is told


class Engine:
    def __init__(
        self, decoder: StreamDecoder, budget_s: float, stale_s: float, clock: Callable[[], float]
    ) -> None:
        self._budget_s, self._stale_s, self._clock = budget_s, stale_s, clock
        self.paused: str | None = None  # the reason
        self.fault: str | None = None  # why there is no signal
        self._fault_word = ""
        self._frozen = self._unwell = self._slow = self._misrated = self._told_of_holds = False
        self._well_at, self._since_well = clock(), 0  # samples
        self._freeze = FreezeWatch(decoder.model.metadata)
        self._down = self._backlog_feared = self._shared = False
        self._probation = Probation(decoder.model.rate)
        self.holds = HoldWatch(decoder.model.rate)
        self.counts = Counter[str]()
        self.latencies_ms: deque[float] = deque(maxlen=1000)
        self.last: Decision | None = None
        self.seq = self.sample = self._long_blocks = 0
        self._last_arrival, self._unwatched = clock(), 0.0
        self._next_repeat = math.inf
        self._recent: deque[Floats] = deque()  # since the last gap, enough to start a new decoder
        self._use(decoder)

    def take_over(self, waiting: Waiting) -> None:
        """Go on from where a daemon with no model has got to."""
        self.paused, self.counts = waiting.paused, waiting.counts
        self.seq, self.sample = waiting.seq, waiting.sample
        if self.locked != waiting.locked:
            self.decoder.gate.lock.set(waiting.locked)
        self._last_arrival = self._next_repeat = self._clock()
        self.fault, self._fault_word, self._down = waiting.fault, "no_samples", bool(waiting.fault)
        self._shared = waiting.shared
        self._use(self.decoder)

    def swap(self, decoder: StreamDecoder) -> None:
        """Go on with another model, from the very next window."""
        old, new = self.decoder.model.metadata.framing, decoder.model.metadata.framing
        unused = self.sample - self._last_window
        recent = np.concatenate([np.empty((0, len(decoder.model.channels))), *self._recent])
        overlap = min(new.window - max(old.step - unused, 1), len(recent))
        decoder.take_over(self.decoder)
        self._use(decoder)
        if overlap > 0:
            decoder.push(recent[-overlap:])
            self._uncounted -= overlap

    def _use(self, decoder: StreamDecoder) -> None:
        self.decoder = decoder
        self._framing = decoder.model.metadata.framing
        self._freeze.use(decoder.model.metadata)
        self.holds.accept()
        self._uncounted = self._last_window = self.sample  # samples that the decoder has not seen

    @property
    def locked(self) -> bool:
        return self.decoder.gate.lock.locked

    @property
    def deadline(self) -> float:
        """When `tick` next has something to say."""
        silent_at = self._last_arrival - self._unwatched + (1 - DELIVERY_SHARE) * self._stale_s
        return self._next_repeat if self.fault else silent_at

    def connect(self, stream: Stream) -> None:
        """The model has already said what the stream must be."""

    def fits(self, stream: Stream) -> bool:
        model = self.decoder.model
        return stream.channels == model.channels and same_rate(stream.rate, model.rate)

    def slack(self, samples: int) -> float:
        """For how long input may go unread after this many samples, with no window delayed.

        The reader calls this from its own thread. A stale answer costs one nap at most.
        """
        if self.fault or self.last is None:
            return 0.0
        framing = self._framing
        due = (self._last_window - samples) % framing.step or framing.step
        longest = min(LONGEST_NAP_S, self._budget_s, self._stale_s / 3)
        return min(due / framing.rate_hz - EARLY_S, longest)

    def tick(self) -> list[Decision]:
        if self._clock() < self.deadline:
            return []
        if not self.fault:
            return self._lose("no_samples", "the device is silent")
        return [self._no_signal()]

    def lose(self, reason: str, shared: bool = False) -> list[Decision]:
        """The link is down. `shared` says that another program reads the device's port."""
        self._shared = shared
        if self.sample and not self._down:
            # It stalled or lagged first, so a backlog may still be waiting behind the new link.
            self._backlog_feared = bool(self.fault) or self._unwell
        self._down = True
        if self._frozen:
            return self._lose("frozen", reason)
        self._freeze.forget()  # a source that was well may begin again at its start
        return self._lose("wrong_rate" if self._misrated else "no_samples", reason)

    def _lose(self, word: str, reason: str) -> list[Decision]:
        """Input has stopped. Say so now, and then at the usual pace until a window comes."""
        already, self.fault, self._fault_word = self.fault, reason, word
        self.decoder.mark_gap()
        self._recent.clear()
        if already:
            return []
        self.counts["signal_losses"] += 1
        self._next_repeat = self._clock()
        return [self._no_signal()]

    def take(self, arrival: Arrival) -> list[Decision]:
        samples, rate = arrival.block.samples, self._framing.rate_hz
        silence, self._last_arrival = arrival.time - self._last_arrival, arrival.time
        # No sample came before it was due; but a block with no delay may be ahead of its time.
        self._unwatched = min(arrival.unwatched, arrival.delay or math.inf)
        self._mind_long_blocks(silence, napped=arrival.unwatched > 0)
        self.counts["lost_samples"] += arrival.block.lost
        self._misrated, self._shared = arrival.doubtful or self._slow, arrival.shared
        self._mind_holds(samples)
        self._frozen = self._freeze.frozen(samples)
        count = len(samples) + arrival.block.lost
        begins = arrival.block.guessed or self._backlog_feared
        of_unknown_age = self._probation.lasts(count, arrival.time, begins)
        self._down = self._backlog_feared = False
        if self._frozen:
            self._skip(len(samples))
            return self._lose("frozen", "the stream is frozen")
        stops = []
        if arrival.block.gap or silence > (1 - DELIVERY_SHARE) * self._stale_s:
            stops += self._interrupt("gap", "the stream has a gap")

        # Samples too old to be in any window that could still be on time are not worth decoding.
        horizon_s = max(self._framing.window / rate + self._budget_s, self._stale_s)
        age_s = horizon_s if of_unknown_age else self._clock() - arrival.time + arrival.delay
        if (backlog := len(samples) - max(math.floor((horizon_s - age_s) * rate), 0)) > 0:
            stops += self._interrupt("lag", "the samples are too old")
            self._skip(backlog)
            self.counts["skipped_samples"] += backlog
            samples = samples[backlog:]

        self.sample += len(samples)
        self._remember(samples)
        return stops + [self._finish(each, arrival) for each in self.decoder.decisions(samples)]

    def _interrupt(self, word: str, reason: str) -> list[Decision]:
        """The first cause stands, unless it has since turned out to be the rate."""
        if self._misrated:
            return self._lose("wrong_rate", "the stream's rate is wrong")
        return self._lose(self._fault_word, self.fault) if self.fault else self._lose(word, reason)

    def complaint(self, arrival: Arrival) -> str | None:
        """Before `take`: what has been wrong so long that only a new connection will mend it."""
        rate, block = self._framing.rate_hz, arrival.block
        lagging = arrival.delay > self._budget_s
        self._since_well += len(block.samples) + block.lost
        # The count starts at the first late block, so that one loss is not taken for a slow pace.
        was_unwell, self._unwell = self._unwell, self._frozen or lagging
        if arrival.time - self._last_arrival > self._stale_s or not (was_unwell and self._unwell):
            self._well_at, self._since_well = arrival.time, 0
        unwell_s = arrival.time - self._well_at
        pace = self._since_well / unwell_s if unwell_s >= SLOW_S else rate
        self._slow = lagging and pace < (1 - 1.5 * RATE_TOLERANCE) * rate
        measuring = lagging and pace < (1 - 1.05 * RATE_TOLERANCE) * rate
        if unwell_s < (MEASURING_S if measuring else UNWELL_S):
            return None
        self._well_at, self._since_well = arrival.time, 0
        if measuring:
            return f"delivers {pace:.0f} samples a second, where {rate:g} are expected"
        return "repeats its samples" if self._frozen else f"lags by {arrival.delay:.1f} s"

    def stopping(self) -> Decision:
        return self._number(self._blank("stopping"))

    def _finish(self, decision: Decision, arrival: Arrival) -> Decision:
        self.fault = None
        decision.sample = self._last_window = decision.sample + self._uncounted
        latency_s = self._clock() - arrival.time
        age_s = latency_s + arrival.delay + (self.sample - decision.sample) / self._framing.rate_hz
        decision.latency_ms, decision.age_ms = round(1000 * latency_s, 3), round(1000 * age_s, 3)
        self.latencies_ms.append(decision.latency_ms)
        if age_s > self._budget_s:
            self.counts["late_decisions"] += 1
            _withhold(decision, "late")
        if self._misrated or self.holds.changed:
            _withhold(decision, "bad_signal")
            # To the decoder such a stream looks like noise, whose remedy would mislead.
            decision.faults = {word: which for word, which in decision.faults.items() if which}
        if self._misrated or age_s > self._budget_s:
            decision.faults = (
                self._cause("wrong_rate" if self._misrated else "lag") | decision.faults
            )
        if self.paused is not None or decision.state in ("late", "bad_signal"):
            self.decoder.gate.lock.disregard()
        return self._number(decision)

    def _no_signal(self) -> Decision:
        now, step_s = self._clock(), self._framing.step_s
        on_the_beat = self._next_repeat + step_s
        self._next_repeat = on_the_beat if on_the_beat > now else now + step_s
        decision = self._blank("no_signal")
        decision.faults = self._cause(self._fault_word)
        return self._number(decision)

    def _cause(self, word: str) -> dict[str, list[int]]:
        """A second reader takes bytes, which looks like any fault of the link or the rate."""
        return {"port_shared" if self._shared and word != "frozen" else word: []}

    def _blank(self, state: str) -> Decision:
        return Decision(sample=self.sample, state=state, model=self.decoder.model.id)

    def _number(self, decision: Decision) -> Decision:
        if self.paused is not None and decision.state != "stopping":
            _withhold(decision, "paused")
        if self.holds.true_rate and "no_samples" not in decision.faults:
            decision.faults = {"held_rows": [], **decision.faults}
        decision.seq, self.last = self.seq, decision
        self.seq += 1
        return decision

    def _skip(self, count: int) -> None:
        self.sample += count
        self._uncounted += count

    def _remember(self, samples: Floats) -> None:
        self._recent.append(samples)
        if len(self._recent) % 64 == 0:
            self._recent = deque([np.concatenate(self._recent)[-2 * self._framing.window :]])

    def _mind_holds(self, samples: Floats) -> None:
        self.holds.add(samples)
        if self.holds.true_rate and not self._told_of_holds:
            self._told_of_holds = True
            true_hz, rate = self.holds.true_rate, self._framing.rate_hz
            log.warning("%s", describe_held("The device", true_hz, rate))

    def _mind_long_blocks(self, silence: float, napped: bool) -> None:
        if self._long_blocks < LONG_BLOCKS and silence > self._budget_s / 10:
            is_long = silence > self._budget_s and not napped
            self._long_blocks = self._long_blocks + 1 if is_long else 0
            if self._long_blocks == LONG_BLOCKS:
                log.warning(
                    f"The device sends blocks about {1000 * silence:.0f} ms apart, so the limb "
                    "will keep stopping."
                    + Remedy(
                        "Shorten them at the source",
                        "raise "
                        + Option("budget-ms")
                        + f" ({1000 * self._budget_s:g}) and "
                        + Option("stale-ms")
                        + f" ({1000 * self._stale_s:g})",
                    )
                )


def _withhold(decision: Decision, state: str) -> None:
    decision.state, decision.label, decision.speed = state, None, 0.0
    decision.motions = {}
