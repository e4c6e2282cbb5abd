"""Scoring a recipe as it would run: trained by `train`, and decoded as the daemon decodes."""

from collections.abc import Sequence
from dataclasses import dataclass

from myoctl.base.errors import InputError
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.recipe import Recipe, amend
from myoctl.recordings.recording import Recording
from myoctl.scoring.evaluation import Score, score
from myoctl.training.epochs import label_epochs
from myoctl.training.fitting import check_deployable
from myoctl.training.train import train


def deployable(recipe: Recipe) -> Recipe | None:
    """The recipe, without its alignment if that is all that stands in the way, or else None."""
    for each in (recipe, amend(recipe, {"alignment": {"enabled": False}}, "the study")):
        try:
            check_deployable(each)
        except InputError:
            continue
        return each
    return None


@dataclass(frozen=True)
class Wearer:
    days: Sequence[Sequence[Recording]]  # after day 1, each is one recording
    rest: str | None

    def scores(self, recipe: Recipe, trained_on: range, worn_on: range) -> list[Score]:
        """What `myoctl evaluate` gives for each day on which the model is worn. 0 is day 1."""
        recordings = [each for day in trained_on for each in self.days[day]]
        model = train(recordings, recipe, self.rest).model
        decoder = StreamDecoder(model)
        worn = [label_epochs(self.days[day][0], recipe, model.rest) for day in worn_on]
        return [score(model, each, list(decode(decoder, each))) for each in worn]
