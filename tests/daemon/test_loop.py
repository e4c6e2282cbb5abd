"""The real loop, fed by hand in place of a reader."""

import threading
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from myoctl.base import clock
from myoctl.base.notifier import Notifier
from myoctl.daemon.black_box import BlackBox
from myoctl.daemon.engine import Engine
from myoctl.daemon.loop import Loop
from myoctl.daemon.reader import Arrival, Connected, Disconnected, Finished
from myoctl.daemon.usage import Usage
from myoctl.daemon.waiting import Waiting
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import Block, Stream
from myoctl.messages.decision import Decision
from myoctl.simulation.arm import Arm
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


def test_samples_dropped_for_a_first_model_do_not_shift_the_readers_naps(loop, model):
    arm, posted = Arm(day=2), 0

    def feed(count):
        nonlocal posted
        posted += count
        loop.post(Arrival(Block(arm.read(count)), clock.now()))

    loop.post(Connected(Stream(2 * model.rate, model.channels, "uV"), checked=False))
    feed(17)
    engine = Engine(StreamDecoder(model), PATIENCE_S, PATIENCE_S, clock.now)
    loop.call(lambda: loop.begin(loop.engine, engine))
    feed(30)  # which was on its way when the reader was told to open the device anew
    loop.post(Disconnected("It is being opened anew."))
    loop.post(Connected(Stream(model.rate, model.channels, "uV")))
    framing = model.metadata.framing
    feed(framing.window + framing.step - 10)
    assert loop.call(lambda: engine.last.raw_label)
    assert 0 < loop.slack(posted) < 10 / model.rate
