"""The real loop, fed by hand in place of a reader."""

import threading
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from myoctl.base import clock
from myoctl.base.notifier import Notifier
from myoctl.daemon.black_box import BlackBox
from myoctl.daemon.loop import Loop
from myoctl.daemon.reader import Finished
from myoctl.daemon.usage import Usage
from myoctl.daemon.waiting import Waiting
from myoctl.messages.decision import Decision
from tests.helpers import PATIENCE_S


@pytest.fixture
def loop(tmp_path):
    with ExitStack() as stack:
        notifier = stack.enter_context(closing(Notifier()))
        usage = stack.enter_context(closing(Usage(tmp_path, False)))
        publisher = SimpleNamespace(send=Decision.to_json)
        waiting = Waiting(PATIENCE_S, clock.now)
        loop = Loop(waiting, publisher, notifier, BlackBox(0, 1), usage, lambda _: None)
        reader = SimpleNamespace(reconnect=lambda _: None)
        thread = threading.Thread(target=loop.run, args=[reader])
        thread.start()
        yield loop
        loop.post(Finished())
        thread.join()


def test_an_error_in_a_call_goes_to_its_caller_and_the_loop_goes_on(loop):
    with pytest.raises(ZeroDivisionError):
        loop.call(lambda: 1 / 0)
    assert loop.call(lambda: "still here") == "still here"
