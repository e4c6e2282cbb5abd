"""A second program on the serial port."""

import os
import subprocess
import threading
import time
import tty

import numpy as np
import pytest

from myoctl.daemon.engine import Engine
from myoctl.daemon.reader import Arrival, Disconnected, Reader
from myoctl.daemon.waiting import Waiting
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers import links
from myoctl.drivers.base import Block, LinkError
from myoctl.drivers.sharing import SharedPort, other_readers
from myoctl.drivers.source import Source


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    tty.setraw(slave)
    yield master, os.ttyname(slave)
    os.close(slave)
    os.close(master)


@pytest.fixture
def board(terminal):
    """Prints 500 lines a second."""
    master, port = terminal
    os.set_blocking(master, False)
    done = threading.Event()

    def send():
        while not done.wait(0.01):
            try:
                os.write(master, b"511,498\n514,502\n509,507\n516,495\n512,500\n")
            except BlockingIOError:
                continue

    (thread := threading.Thread(target=send)).start()
    yield port
    done.set()
    thread.join()


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_other_reader_is_named_and_the_port_is_taken_back(board):
    events = []
    reader = Reader(Source(f"serial-text:{board}", rate=500), events.append, lambda _: 0.0)
    wait_for(lambda: any(isinstance(each, Arrival) for each in events))
    # Unlike `cat`, it does not end when myoctl has taken the bytes that woke it.
    script = f"exec 3<{board}; while :; do read -r -t 1 line <&3; done"
    other = subprocess.Popen(["bash", "-c", script])
    try:
        wait_for(lambda: any(isinstance(each, Disconnected) for each in events))
        lost = next(each for each in events if isinstance(each, Disconnected))
        assert lost.shared and f"another program: bash (process {other.pid})" in lost.reason
        other.kill()
        other.wait()
        wait_for(lambda: isinstance(last := events[-1], Arrival) and not last.shared)
    finally:
        other.kill()
        other.wait()
        reader.stop(10)


def test_a_program_that_only_writes_is_no_reader(terminal):
    with os.fdopen(os.open(terminal[1], os.O_WRONLY | os.O_NOCTTY), "wb") as port:
        writer = subprocess.Popen(["sleep", "60"], stdout=port)
    try:
        assert other_readers(terminal[1]) == other_readers("127.0.0.1:4000") == []
    finally:
        writer.kill()
        writer.wait()


def test_bytes_taken_by_an_unseen_reader_are_told_from_a_pulled_cable(monkeypatch):
    master, slave = os.openpty()
    link = links.open_serial(os.ttyname(slave), 115_200)
    os.close(slave)
    with monkeypatch.context() as patch, pytest.raises(SharedPort, match="another program"):
        patch.setattr(links.select, "select", lambda ready, *_: (ready, [], []))
        link.receive(0)
    os.close(master)
    with pytest.raises(LinkError, match="cable"):
        link.receive(1)
    link.close()


def test_decisions_blame_it_and_not_the_link(model):
    now = [0.0]
    engine, waiting = Engine(StreamDecoder(model), 0.1, 0.3, lambda: now[0]), Waiting(0.3, float)
    assert engine.lose("it is in use.", shared=True)[0].faults == {"port_shared": []}
    waiting.lose("it is in use.", shared=True)
    assert waiting.tick()[0].faults == {"port_shared": []}
    engine.take(Arrival(Block(np.ones((1, 8))), 0.0))
    engine.lose("it is unplugged.")
    now[0] = 1.0
    assert engine.tick()[0].faults == {"no_samples": []}
