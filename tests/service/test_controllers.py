"""Both example controllers, as processes, by the commands that they print."""

import json
import os
import select
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest
import zmq

from myoctl import Decision
from myoctl.daemon import control
from tests.helpers import UNHURRIED, assert_refused, cli, finish, free_port, wait_for
from tests.relay import Relay
from tests.service.common import ROOT, run

EXAMPLES = ROOT / "tools/controllers"
PATIENT_MS = 60_000  # so that only a message can cause a stop


@pytest.fixture(scope="module", params=["python", "c"])
def program(request, tmp_path_factory):
    if request.param == "python":
        return [sys.executable, EXAMPLES / "controller.py"]
    if run("cc", "-E", "-", input="#include <zmq.h>").status:
        pytest.skip("needs libzmq's headers (libzmq3-dev)")
    binary = tmp_path_factory.mktemp("c") / "controller"
    flags = ["-std=c11", "-O2", "-Wall", "-Wextra", "-Wpedantic", "-Werror"]
    result = run("cc", *flags, "-o", binary, EXAMPLES / "controller.c", "-lzmq")
    assert result.status == 0, result.err
    return [binary]


@pytest.fixture
def endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def publisher(endpoint):
    with zmq.Context() as context, context.socket(zmq.PUB) as socket:
        socket.linger = 0
        socket.bind(endpoint)
        yield socket


class Hand:
    def __init__(self, process):
        self.process, self._printed = process, b""

    def commands(self):
        output = self.process.stdout.fileno()
        while select.select([output], [], [], 0)[0] and (data := os.read(output, 4096)):
            self._printed += data
        return self._printed.decode().split("\n")[:-1]

    def wait_until(self, command, publisher=None, message=None):
        """Repeats the message meanwhile, as the daemon would."""

        def obeyed():
            if publisher:
                publisher.send_string(message)
            return self.commands()[-1:] == [command]

        wait_for(obeyed)

    def catch_up(self):
        """Until it has dealt with all that has reached it, however busy the machine is."""

        def is_asleep():
            threads = Path(f"/proc/{self.process.pid}/task").glob("*/stat")
            return all(each.read_text().rpartition(")")[2].split()[0] == "S" for each in threads)

        wait_for(lambda: is_asleep() and is_asleep())  # twice, since one thread wakes another

    def move(self, publisher, label):
        self.wait_until(f"move {json.dumps(label)} 0.50", publisher, moving(label))


def moving(label, **changes):
    return Decision(**{"state": "ok", "label": label, "speed": 0.5, **changes}).to_json()


def test_it_stops_when_the_daemon_is_killed_and_follows_the_next(start, program, files, endpoint):
    hand = Hand(start(endpoint, command=program))
    options = ["--model", files / "model.onnx", "--device", "sim", "--publish", endpoint]
    for _ in range(2):
        daemon = start("run", *options, *UNHURRIED)
        wait_for(lambda: "".join(hand.commands()[-1:]).startswith("move"))
        daemon.kill()
        daemon.wait()
        hand.wait_until("stop")
    assert hand.commands()[0] == "stop"
    assert hand.commands()[1].startswith("move")


def test_it_never_acts_on_what_queued_while_it_was_suspended(start, program, publisher, endpoint):
    hand = Hand(start(endpoint, command=program))
    for backlog in (1, 900, 900):  # more than ZeroMQ takes from the kernel in one read
        hand.move(publisher, "fresh")
        hand.process.send_signal(signal.SIGSTOP)
        os.waitpid(hand.process.pid, os.WUNTRACED)
        for _ in range(backlog):
            publisher.send_string(moving("queued"))
        time.sleep(0.4)
        hand.process.send_signal(signal.SIGCONT)
        hand.wait_until("stop")
        hand.catch_up()
    hand.move(publisher, "fresh")
    assert set(hand.commands()) == {"stop", 'move "fresh" 0.50'}


def stamped(publisher, hand, label, ahead, seconds=None):
    """Orders from a machine whose date is `ahead`: for so long, or else until one is obeyed."""
    until = time.monotonic() + (seconds or 0)

    def done():
        publisher.send_string(moving(label, time=time.time() + ahead))
        obeyed = hand.commands()[-1:] == [f'move "{label}" 0.50']
        return time.monotonic() > until if seconds else obeyed

    wait_for(done)


def test_a_held_link_delivers_no_old_order_of_the_daemon(start, program, daemon):
    with Relay(daemon.endpoint) as relay:
        hand = Hand(start(relay.endpoint, command=program))
        daemon.start_unhurried()
        control.ask(daemon.control, "cue", "close")
        wait_for(lambda: "".join(hand.commands()[-1:]).startswith('move "close"'))
        relay.bytes_a_second, held_at = 0, time.time()
        daemon.until(lambda decision: decision.speed and decision.time > held_at + 0.1)
        assert daemon.ask("pause").status == 0
        time.sleep(0.6)  # at least, so that even the last order is old
        hand.wait_until("stop")
        stopped = len(hand.commands())
        relay.bytes_a_second = 5000
        wait_for(lambda: b'"paused"' in relay.delivered)
        hand.catch_up()
        assert hand.commands()[stopped:] == []
        relay.bytes_a_second = None
        assert daemon.ask("resume").status == 0
        wait_for(lambda: hand.commands()[stopped:])


def test_clocks_need_not_agree_and_may_be_set(start, program, publisher, endpoint):
    with Relay(endpoint) as relay:
        relay.hold_from = b'"old"'  # the very first message, so that none is there to compare with
        hand = Hand(start(relay.endpoint, command=program))
        wait_for(lambda: stamped(publisher, hand, "old", 3600, 0.01) or relay.bytes_a_second == 0)
        for ahead in (3600, -86_400):
            relay.bytes_a_second = 0
            stamped(publisher, hand, "old", ahead, seconds=0.3)
            time.sleep(0.4)
            relay.bytes_a_second = 10_000
            time.sleep(0.2)
            relay.bytes_a_second = None
            for step in (0, -5, 5):
                stamped(publisher, hand, f"new {step}", ahead + step)
    assert 'move "old" 0.50' not in hand.commands()


def test_it_reconnects_when_the_far_machine_vanishes(start, program, publisher, endpoint):
    with Relay(endpoint) as relay:
        hand = Hand(start(relay.endpoint, command=program))
        stamped(publisher, hand, "before", 0)
        relay.vanish()
        hand.wait_until("stop")
        stamped(publisher, hand, "after", -1e9)  # it has restarted, and has no battery


def test_it_says_stop_before_ctrl_z_suspends_it(start, program, publisher, endpoint):
    hand = Hand(start(endpoint, PATIENT_MS, command=program))
    for label in ("first", "second"):
        hand.process.send_signal(signal.SIGCONT)
        hand.move(publisher, label)
        hand.process.send_signal(signal.SIGTSTP)
        assert os.WIFSTOPPED(os.waitpid(hand.process.pid, os.WUNTRACED)[1])
        assert hand.commands()[-2:] == [f'move "{label}" 0.50', "stop"]
    hand.process.terminate()
    hand.process.send_signal(signal.SIGCONT)
    result = finish(hand.process)
    assert (result.status, "move" in result.out, result.err) == (0, False, "")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGQUIT])
def test_a_longer_limit_and_a_stop_at_the_end(start, program, publisher, endpoint, number):
    hand = Hand(start(endpoint, PATIENT_MS, command=program))
    hand.move(publisher, "close")
    time.sleep(0.5)
    assert hand.commands() == ["stop", 'move "close" 0.50']
    hand.process.send_signal(number)
    result = finish(hand.process)
    assert (result.status, result.out, result.err) == (0, "stop\n", "")


def test_class_names_are_only_names(start, program, publisher, endpoint):
    hand = Hand(start(endpoint, PATIENT_MS, command=program))
    names = ['","speed":1,"state":"ok', "speed", "}]\\", 'ä {"speed":0}']
    odd = {"speed": 0.9, "state": 0.1, "label": 0.0}
    for name in names:
        hand.move(publisher, name)
        resting = json.loads(moving(name, speed=0.0, raw_label=name, probabilities=odd))
        hand.wait_until("stop", publisher, json.dumps(resting, sort_keys=True))
        hand.move(publisher, name)
        hand.wait_until("stop", publisher, json.dumps(resting))
    assert set(hand.commands()) == {"stop", *(f"move {json.dumps(name)} 0.50" for name in names)}


def test_anything_else_is_a_stop(start, program, publisher, endpoint):
    hand = Hand(start(endpoint, PATIENT_MS, command=program))
    messages = ["", "[1]", '{"label":"x\\', moving("x")[:-1], moving("x").replace("0.5", "NaN")]
    messages += [moving("x", state="okay"), moving("x", speed=7), moving(None)]
    for message in messages:
        hand.move(publisher, "close")
        hand.wait_until("stop", publisher, message)
    assert hand.commands() == ["stop", *['move "close" 0.50', "stop"] * len(messages)]


def test_bad_arguments(program, endpoint):
    assert_refused(run(*program, "nowhere"), "nowhere", "tcp://")
    assert_refused(run(*program, endpoint, "0.3"), "cannot be", "20 to 60000")


def test_a_copy_of_the_sources_and_pyzmq_are_enough_even_with_keys(start, daemon, tmp_path):
    unbuilt = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(ROOT / "myoctl", tmp_path / "hand/myoctl", ignore=unbuilt)
    shutil.copy(EXAMPLES / "controller.py", tmp_path / "hand")
    site = Path(zmq.__file__).parent.parent
    for part in [site / "zmq", *site.glob("pyzmq*")]:
        (tmp_path / "hand" / part.name).symlink_to(part)
    (tmp_path / "clients").mkdir()
    for name in ("daemon", "clients/hand"):
        assert cli("keygen", tmp_path / name).status == 0
    daemon.start(
        "sim", "--curve-key", "daemon.key_secret", "--curve-clients", "clients", *UNHURRIED
    )
    keys = ["--key", "clients/hand.key_secret", "--server-key", "daemon.key"]
    bare = [sys.executable, "-S", "-E", "hand/controller.py"]  # sees no installed package
    hand = Hand(start(daemon.endpoint, PATIENT_MS, *keys, command=bare))
    wait_for(lambda: any(command.startswith("move") for command in hand.commands()))


def test_a_closed_pipe_gives_no_traceback(start, program, publisher, endpoint):
    hand = Hand(start(endpoint, PATIENT_MS, command=program))
    hand.wait_until("stop")
    hand.process.stdout.close()
    wait_for(lambda: publisher.send_string(moving("close")) or hand.process.poll() is not None)
    assert hand.process.stderr.read() == ""
