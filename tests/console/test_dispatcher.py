"""Requests that cross each other, in an order that no page could be made to keep."""

import math
import threading
from types import SimpleNamespace

import pytest

from myoctl.base.errors import InputError
from myoctl.console import requests
from myoctl.console.data_folder import DataFolder
from myoctl.console.dispatcher import Dispatcher
from myoctl.console.live_signal import LiveSignal
from myoctl.console.watcher import Watcher
from tests.helpers import PATIENCE_S, assert_refused


def test_nothing_overtakes_a_stop_or_moves_the_limb_unasked(daemon, model, tmp_path):
    daemon.start_unhurried()
    watcher = Watcher(daemon.control, wanted := threading.Event())
    dispatcher = Dispatcher(watcher, LiveSignal(watcher, wanted), DataFolder(tmp_path / "data"))

    def do(request, silence=0.0, stops=None):
        dispatcher.handle(request, lambda: silence, dispatcher.stops if stops is None else stops)

    def resume(silence=0.0):
        do(requests.Resume(page="phone", stops=dispatcher.stops), silence)

    def ending():
        dispatcher.activity.join(PATIENCE_S)
        return dispatcher.activity.view.get("reason"), bool(daemon.status()["paused"])

    # A start that was still waiting its turn when Stop came.
    do(requests.Stop())
    do(
        requests.Calibrate(wishes=requests.CalibrationForm(gestures=("close",), repetitions=10)),
        stops=0,
    )
    assert ending() == ("Stop was pressed.", True)

    do(requests.GoOn())
    with pytest.raises(InputError, match="under way"):
        resume()
    assert_refused(daemon.ask("resume"), "on the console is under way")
    do(requests.Stop())
    assert ending() == ("Stop was pressed.", True)

    with pytest.raises(InputError, match="link was lost"):
        resume(silence=math.inf)
    with pytest.raises(InputError, match="link was lost"):
        do(requests.Unlock(page="phone"), silence=math.inf)
    assert daemon.status()["paused"]

    # Motion is turned on at the verdict, and the page then offers to practise first.
    dispatcher.activity.verdict = SimpleNamespace(model=model)
    resume()
    assert daemon.status()["paused"] is None
    do(requests.Install(model=model.id))
    assert daemon.status()["paused"]
