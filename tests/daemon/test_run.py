import json
import signal
import socket
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from myoctl import Decision
from myoctl.client import Subscriber
from myoctl.recordings.edf_writer import write_recording
from tests.helpers import UNHURRIED, assert_refused, cli, finish, free_port, receive_until, wait_for


@pytest.fixture
def endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.mark.quick
def test_live_decisions_equal_predicts(start, files, tmp_path, day2, endpoint):
    write_recording(replace(day2, samples=day2.samples[:4000], spans=[]), tmp_path / "x.bdf")
    model = files / "model.onnx"
    listener = start("listen", endpoint, "--json")
    assert "Waiting" in listener.stderr.readline()
    options = ["--publish", endpoint, *UNHURRIED]
    daemon = start("run", "--model", model, "--device", "replay:x.bdf", *options)
    assert finish(daemon).status == 0
    *live, last = finish(listener).lines()
    assert (last["state"], last["speed"], last["seq"]) == ("stopping", 0, 38)
    offline = cli("predict", model, tmp_path / "x.bdf").lines()
    assert len(live) > 25  # a subscriber may still be joining during the first few
    for message in live:
        assert message["latency_ms"] >= 0
        expected = offline[message["seq"]]
        assert {**message, "time": expected["time"], "latency_ms": None, "age_ms": None} == expected
    assert [message["seq"] for message in live] == list(range(38 - len(live), 38))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(start, files, endpoint, number):
    daemon = start("run", "--model", files / "model.onnx", "--device", "sim", "--publish", endpoint)
    with Subscriber(endpoint) as subscriber:
        assert receive_until(subscriber, lambda d: d.speed > 0)[-1].label == "close"
        daemon.send_signal(number)
        last = receive_until(subscriber, lambda d: d.state == "stopping")[-1]
    assert (last.label, last.speed) == (None, 0)
    result = finish(daemon)
    assert (result.status, result.out, "Traceback" in result.err) == (0, "", False)


@pytest.mark.parametrize("device", ["sim", "replay:{files}/day2.bdf"])
def test_the_daemon_imports_nothing_heavy(start, files, endpoint, device):
    script = (
        "import json, sys; from myoctl.cli.main import main; main(sys.argv[1:]); "
        "print(json.dumps(sorted({name.split('.')[0] for name in sys.modules})))"
    )
    options = ["--device", device.format(files=files), "--publish", endpoint]
    command = [sys.executable, "-c", script]
    daemon = start("run", "--model", files / "model.onnx", *options, command=command)
    with Subscriber(endpoint) as subscriber:
        receive_until(subscriber, lambda d: d.raw_label)
    daemon.terminate()
    modules = set(finish(daemon).json())
    assert "numpy" in modules
    assert not modules & {"scipy", "sklearn", "onnx", "onnxruntime", "matplotlib", "rich"}


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (["--device", "simm"], ["Did you mean 'sim'"]),
        (["--device", "replay"], ["replay:day2.edf"]),
        (["--device", "replay:missing.edf"], ["missing.edf", "does not exist"]),
        (["--device", "sim", "--channels", "1-4"], ["4 channels", "needs 8"]),
        (["--device", "sim", "--publish", "5750"], ["5750", "tcp://"]),
    ],
)
def test_bad_input(start, files, endpoint, options, phrases):
    daemon = start("run", "--model", files / "model.onnx", "--publish", endpoint, *options)
    assert_refused(finish(daemon), *phrases)


def test_onnxruntime_keeps_no_telemetry(start, tmp_path):
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path), "ORT_DISABLE_TELEMETRY": None}
    old = Path(__file__).parents[1] / "compatibility/0.1.0"  # it has a model that is not linear
    assert finish(start("predict", old / "svm.onnx", old / "day2.edf", env=home)).status == 0
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use(start, files):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"tcp://127.0.0.1:{taken.getsockname()[1]}"
        options = ["--device", "sim", "--publish", endpoint]
        daemon = start("run", "--model", files / "model.onnx", *options)
        assert_refused(finish(daemon), endpoint, "in use", "--publish")


def test_a_slow_subscriber_gets_the_newest_decision(start, files, endpoint):
    start("run", "--model", files / "model.onnx", "--device", "sim", "--publish", endpoint)
    with Subscriber(endpoint) as slow, Subscriber(endpoint, newest_only=False) as fast:
        first = receive_until(slow, lambda d: True)[-1]
        receive_until(fast, lambda d: d.seq >= first.seq + 10)
        assert wait_for(lambda: max(slow.receive().seq, 0)) >= first.seq + 8


def test_a_client_passes_over_keys_from_a_later_release():
    decision = Decision(state="ok", label="öffnen", speed=0.5)
    message = json.dumps({**json.loads(decision.to_json()), "new": 1})
    assert Decision.from_json(message) == decision


def test_demo(start):
    result = finish(start("demo", "--seconds", 2))
    assert result.status == 0, result.err
    assert any(line.split()[1:4] == ["close", "ok", "close"] for line in result.out.splitlines())
    assert "simulated" in result.out
