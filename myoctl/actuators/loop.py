"""The only thread that talks to the device, so that its time-out is fed only by checked orders."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import NoReturn

from myoctl.actuators.drive import Drive
from myoctl.actuators.joint_map import JointMap
from myoctl.actuators.orders import ordered_motions
from myoctl.base import clock
from myoctl.base.errors import printable
from myoctl.base.journal import Journal
from myoctl.base.notifier import Notifier
from myoctl.base.wording import Command, Option
from myoctl.client import Subscriber
from myoctl.messages.decision import Decision

log = logging.getLogger(__name__)
PERIOD_S, RETRY_S = 0.02, 0.1
MOST_UNKNOWN = 32  # motions that are named in the log


def follow(
    subscriber: Subscriber,
    drive: Drive,
    joint_map: JointMap,
    show: Callable[[Mapping[str, float]], None] = lambda _: None,
) -> NoReturn:
    journal, unknown = Journal(), set[str]()
    with closing(Notifier()) as notifier:
        notifier.send("READY=1")
        while True:
            began, decision = clock.now(), subscriber.latest()
            motions = ordered_motions(decision)
            drive.step(motions)
            show(motions)
            if journal.note(condition := describe(drive, decision), began):
                notifier.send(f"STATUS={printable(condition)}")
            for motion in motions.keys() - joint_map.motions.keys() - unknown:
                if len(unknown) < MOST_UNKNOWN:
                    unknown.add(motion)
                    log.warning(
                        "%.60r moves nothing: the map has only %s. Add it to a %s.",
                        motion,
                        ", ".join(joint_map.motions),
                        Option("map"),
                    )
            notifier.feed_watchdog(began)
            time.sleep(max(began + (RETRY_S if drive.lost else PERIOD_S) - clock.now(), 0))


def describe(drive: Drive, decision: Decision) -> str:
    if drive.lost:
        return f"waiting for the device. {drive.lost}"
    if decision.seq == -1:
        text = (
            f"holding: no fresh decisions. Start {Command('run')}, or check {Option('subscribe')}"
        )
    elif decision.state in ("ok", "uncertain"):
        text = "following the decisions"
    else:
        text = f"holding: the daemon says {decision.state!s:.40}"
    outside = [f"{name} is outside its limits, and moves only in" for name in drive.limb.outside()]
    return ". ".join([text, *outside, *drive.faults])
