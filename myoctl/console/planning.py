"""From what the wearer picks to a calibration's folder, as the command would make it."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from myoctl.base.files import write_atomically
from myoctl.base.toml import Settings
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import OFFERED_S, POSTURES, Plan, cue_order
from myoctl.model.compatibility import check_linear
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import load_recipe
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import Recording


class Wishes(Settings, frozen=True):
    update: bool = False  # the model in use, with its own classes
    gestures: Annotated[tuple[str, ...], Meta(max_length=32)] = ()  # rest is added
    repetitions: Annotated[int, Meta(ge=1, le=10)] = 1
    hold_s: Annotated[float, Meta(ge=1, le=10)] = 3.0
    pause_s: Annotated[float, Meta(ge=0.5, le=10)] = 2.0
    everyday: bool = False
    postures: bool = False


def plan_for(wishes: Wishes, base: FrozenModel | None) -> Plan:
    if base:
        check_linear(base, "An update")
    plan = Plan(
        classes=cue_order(base) if base else [*(name.strip() for name in wishes.gestures), "rest"],
        rest=base.rest if base else "rest",
        repetitions=wishes.repetitions,
        hold_s=wishes.hold_s,
        pause_s=wishes.pause_s,
        recipe=base.metadata.recipe if base else load_recipe("default"),
        updates=base.id if base else None,
        changes_to_chosen=None if base else {},
        everyday_s=OFFERED_S if wishes.everyday else 0.0,
    )
    if wishes.postures:
        plan = plan.in_postures(POSTURES)
    plan.check()
    return plan


def prepare(
    path: Path, plan: Plan, base: FrozenModel | None, recorded: Recording | None = None
) -> Path:
    """What `recorded` lacks of the plan will be cued."""
    with closing(Folder(path)) as folder:
        folder.open(resume=False)
        folder.save_plan(plan)
        if base:
            write_atomically(folder.base_model, base.data)
        if recorded and recorded.spans:
            write_recording(recorded, folder.recording)
    return path
