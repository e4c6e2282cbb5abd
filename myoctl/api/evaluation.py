"""Decoding and scoring recordings. The command shares `run_evaluation` with the library."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from myoctl.api.arguments import Recordings, gather, listed
from myoctl.api.decoder import Decoder, stream_of
from myoctl.api.model import Model
from myoctl.base.errors import InputError
from myoctl.base.notebook import html_table
from myoctl.base.wording import Option, Remedy, Text
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.messages.decision import Decision
from myoctl.recordings.recording import Recording
from myoctl.reports import troubles, wear
from myoctl.reports.markup import percent
from myoctl.scoring import evaluation as scoring
from myoctl.training.dataset import renaming_advice, share_trained_on
from myoctl.training.epochs import label_epochs
from myoctl.training.everyday import EVERYDAY

if TYPE_CHECKING:
    from myoctl.reports.survey import Survey

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evaluation:
    model: str  # its id
    scores: Sequence[scoring.Score]  # one for each recording, as are the faults
    faults: Sequence[troubles.Troubles]
    simulated: bool
    total: scoring.Score

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "model": self.model,
            "simulated": self.simulated,
            **{key: value for key, value in self.total.summary().items() if key != "name"},
            "faults": troubles.summarise(self.faults),
            "recordings": [
                each.summary() | {"faults": troubles.summarise([own])}
                for each, own in zip(self.scores, self.faults, strict=True)
            ],
        }


class Score:
    """How a model did. It has an attribute for each key that `myoctl evaluate --json` prints.

    Shares run from 0 to 1, and a figure is None where the recordings give no case of it.
    `recordings` has a dict of figures for each recording, as `pandas.DataFrame` takes them.

    >>> score = myoctl.evaluate(model, [day2])
    >>> sorted(score.recall)
    ['close', 'flexion', 'open', 'rest']
    >>> score.mean_recall == score.recordings[0]["mean_recall"] == score.to_dict()["mean_recall"]
    True
    """

    mean_recall: float | None
    wrong_motion: float | None
    delivered: float | None
    recall: dict[str, float]
    confusion: dict[str, dict[str, int]]
    recordings: list[dict[str, Any]]
    simulated: bool

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        vars(self).update(evaluation.summary())

    def to_dict(self) -> dict[str, Any]:
        """All the figures, as `myoctl evaluate --json` prints them."""
        return self._evaluation.summary()

    def __repr__(self) -> str:
        total = self._evaluation.total
        shares = {
            "mean_recall": self.mean_recall,
            "wrong_motion": self.wrong_motion,
            "delivered": self.delivered,
            "stray_motion": total.stray_motion,
        }
        figures = [f"{name}={share:.3f}" for name, share in shares.items() if share is not None]
        figures += [f"windows={total.windows}", *["simulated"] * self.simulated]
        return f"<Score {', '.join(figures)}>"

    def _repr_html_(self) -> str:
        scores, total = self._evaluation.scores, self._evaluation.total
        header, *rows = wear.score_table([*scores, total] if scores[1:] else scores)
        note = f" {scoring.SIMULATED}" if self.simulated else ""
        tables = [html_table(f"Score of model {self._evaluation.model}.{note}", rows, header)]
        if total.recall:
            recalls = [(name, percent(share)) for name, share in total.recall.items()]
            tables.append(html_table("Recall", recalls))
        if figures := wear.figures(total, len(scores)):
            tables.append(html_table("In wear", figures))
        return "".join(tables)


def evaluate(
    model: Model, recordings: Recordings = (), *, ignore: Recordings = (), **options: Any
) -> Score:
    """Score a model on one labelled recording or a list of them, as `myoctl evaluate` does.

    Each is decoded from a fresh state, without its labels. `ignore` holds recordings in which
    nothing should move, and they need no labels. The options are those of `Decoder`.

    >>> myoctl.evaluate(model, day2).mean_recall > 0.9
    True
    >>> myoctl.evaluate(model, day2, confidence=0.99).wrong_motion
    0.0
    """
    decoder = stream_of(Decoder(model, **options))
    return Score(run_evaluation(decoder, gather(recordings, ignore)))


def predict(model: Model, recording: Recording, **options: Any) -> list[Decision]:
    """The decisions that the daemon would publish for a recording, as `myoctl predict` prints.

    Unlike `Decoder.push`, it checks the rate, puts the channels in the model's order, and stops
    at gaps. The options are those of `Decoder`.

    >>> decisions = myoctl.predict(model, day2)
    >>> sorted({each.label for each in decisions if each.speed > 0})
    ['close', 'flexion', 'open']
    """
    decoder = stream_of(Decoder(model, **options))
    if len(given := listed(recording, "recording")) != 1:
        raise InputError(f"`predict` takes one recording, not {len(given)}. Call it for each.")
    return list(decode(decoder, given[0]))


def run_evaluation(
    decoder: StreamDecoder, recordings: Iterable[Recording], surveys: list["Survey"] | None = None
) -> Evaluation:
    """One recording at a time, so that many fit in memory. `surveys` is filled for a report."""
    model, scores, faults, simulated = decoder.model, [], [], False
    for recording in recordings:
        if any(span.label != EVERYDAY for span in recording.spans):
            recording = label_epochs(recording, model.metadata.recipe, model.rest)
        simulated |= recording.simulated
        if surveys is None:
            share = share_trained_on(model, recording)
            decisions = list(decode(decoder, recording))
            scores.append(scoring.score(model, recording, decisions))
            faults.append(troubles.find_troubles(recording, decisions))
        else:
            # This loads SciPy, which takes longer than scoring a recording.
            from myoctl.reports.survey import survey

            surveys.append(survey(decoder, recording))
            scores.append(surveys[-1].score)
            faults.append(surveys[-1].troubles)
            share = surveys[-1].share_trained_on
        if share:
            what = "part of " * (share < 1) + recording.name
            log.warning("The model was trained on %s, so that is not a test score.", what)
    total = scoring.combine(scores)
    if unknown := [name for name in total.recall if name not in model.classes]:
        absent = [name for name in model.classes if name not in total.recall]
        remedy: Text = Remedy(Option("names") + " renames or drops a label")
        if absent:
            remedy = f"Its {', '.join(absent)} went unrecorded." + renaming_advice(unknown, absent)
        log.warning(
            "The model was not trained on %s, so recall there is 0. %s", ", ".join(unknown), remedy
        )
    if simulated:
        log.warning(scoring.SIMULATED)
    return Evaluation(model.id, scores, faults, simulated, total)
