"""The lock on real EMG, with each class in turn as its gesture: real holds against false toggles.

The real holds are the cued ones of `visits`, of about 5 s, on later visits. Everyday movement is
`stray`, the brief gestures of `position`, and the fidgeting and rest of `visits`.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

from benchmarks.accuracy.subjects import Subject, for_each
from benchmarks.common import print_markdown
from myoctl import Recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.lock import HOLD_S, SETBACK, Lock
from myoctl.decoding.offline import decode
from myoctl.decoding.tuning import gestures
from myoctl.model.file import FrozenModel

Setting = tuple[float, float]  # the hold in seconds, and the setback
SHIPPED = (HOLD_S, SETBACK)
HOLDS_S = sorted({1.0, 1.5, 2.0, HOLD_S, 3.0})
SETTINGS = [*product(HOLDS_S, [SETBACK]), *product([HOLD_S], [1.0, 4.0, 1000.0])]
EVERYDAY = ("stray", "position", "fidgeting")
Input = tuple[str | None, float, bool]


class RecordingLock(Lock):
    """Notes what a decoder tells its lock, so that one decoding serves every gesture."""

    def reset(self) -> None:
        super().reset()
        self.inputs: list[Input | None] = []  # None for an interruption

    def interrupt(self) -> None:
        self.inputs.append(None)

    def admits(self, chosen: str | None, speed: float, relaxed: bool) -> bool:
        self.inputs.append((chosen, speed, relaxed))
        return True


@dataclass
class Take:
    model: FrozenModel
    recording: Recording
    inputs: list[Input | None]
    samples: list[int]  # of each window that was classified

    @classmethod
    def of(cls, model: FrozenModel, recording: Recording) -> "Take":
        decoder = StreamDecoder(model)
        decoder.gate.lock = lock = RecordingLock(model.metadata.framing.step_s)
        samples = [d.sample for d in decode(decoder, recording) if d.state != "bad_signal"]
        return cls(model, recording, lock.inputs, samples)

    def replay(self, gesture: str, setting: Setting) -> tuple[list[int], list[int]]:
        """The samples at which it toggles, and at which a limb that was unlocked would move."""
        lock = Lock(self.model.metadata.framing.step_s, setback=setting[1])
        lock.use(gesture, setting[0])
        toggles, motions, samples = [], [], iter(self.samples)
        for window in self.inputs:
            if window is None:
                lock.interrupt()
                continue
            sample = next(samples)
            if lock.admits(*window) and window[1] > 0:
                motions.append(sample)
            if lock.locked:
                toggles.append(sample)
                lock.locked = False  # a hold counts the same either way, and this can move
        return toggles, motions


def count(take: Take, name: str, gesture: str, setting: Setting) -> Counter[str]:
    toggles, motions = take.replay(gesture, setting)
    counts = Counter[str]()
    second = round(take.recording.rate)  # an attempt begins 1 s before its label, and ends after
    spans = take.recording.spans if name == "visits" else []
    for span in (span for span in spans if span.label != take.model.rest):
        attempt = range(span.start - second, span.stop + second)
        inside = sum(sample in attempt for sample in toggles)
        toggles = [sample for sample in toggles if sample not in attempt]
        if span.label != gesture:
            counts.update({"others": 1, "other": inside, f"other {gesture}": inside})
            continue
        moves = sum(sample in attempt for sample in motions) if inside else 0
        counts.update({"holds": 1, f"holds {gesture}": 1})
        counts.update({"once": int(inside == 1), f"once {gesture}": int(inside == 1)})
        counts.update({"twice": int(inside > 1), "moved": int(moves > 0), "moves": moves})
    counts["fidgeting" if name == "visits" else name] += len(toggles)
    return counts


def measure(subject: Subject) -> dict[Setting, Counter[str]]:
    model = subject.train()
    takes = [Take.of(model, recording) for recording in subject.recordings("test")]
    return {
        setting: total(
            count(take, subject.set, gesture, setting)
            for take, gesture in product(takes, gestures(model))
        )
        for setting in SETTINGS
    }


def total(counts: Iterable[Counter[str]]) -> Counter[str]:
    return sum(counts, Counter())


def percent(part: int, whole: int) -> str:
    return f"{100 * part / max(whole, 1):.0f}"


def main() -> None:
    results = for_each(measure, ["stray", "position", "visits"])
    totals = {setting: total(each[setting] for each in results.values()) for setting in SETTINGS}
    print_markdown(
        ["Hold, s", "Setback", "Holds that toggle once, %", "Twice", *EVERYDAY, "Other holds"],
        [
            [
                *(f"{value:g}" for value in setting),
                percent(each["once"], each["holds"]),
                *(str(each[key]) for key in ("twice", *EVERYDAY, "other")),
            ]
            for setting, each in totals.items()
        ],
    )
    shipped = totals[SHIPPED]
    names = sorted(key.removeprefix("holds ") for key in shipped if key.startswith("holds "))
    print_markdown(
        ["Gesture", *names],
        [
            [
                "Holds that toggle once, %",
                *(percent(shipped[f"once {name}"], shipped[f"holds {name}"]) for name in names),
            ],
            ["Toggled by other holds", *(str(shipped[f"other {name}"]) for name in names)],
        ],
    )
    print(
        f"{shipped['holds']} holds of the gesture, and {shipped['others']} of other gestures. "
        f"The limb moved in {percent(shipped['moved'], shipped['once'])}% of those that toggled, "
        f"for {shipped['moves'] / max(shipped['moved'], 1):.1f} decisions on average."
    )
    # A hold that only one person needs would not have been found with that person left out.
    troubled = {
        hold_s: sum(any(each[hold_s, SETBACK][k] for k in EVERYDAY) for each in results.values())
        for hold_s in HOLDS_S
    }
    print(f"Subjects of {len(results)} with an everyday toggle, by the hold's seconds: {troubled}")


if __name__ == "__main__":
    main()
