import contextlib
import json
import os
import resource
import signal
import socket
import stat

import pytest

from myoctl import InputError
from myoctl.client import Subscriber
from myoctl.daemon.publisher import check_access
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import (
    CLASSES,
    assert_refused,
    cli,
    finish,
    free_port,
    receive_until,
    trained,
    wait_for,
)

pytestmark = pytest.mark.usefixtures("terminal_wording")


def test_status(daemon, model):
    daemon.start_unhurried()
    wait_for(lambda: daemon.status()["measured_rate"])
    status = daemon.status()
    assert (status["model"], status["connected"], status["reconnections"]) == (model.id, True, 0)
    assert status["measured_rate"] == pytest.approx(1000, rel=0.1)
    assert 0 < status["latency_ms"]["p50"] <= status["latency_ms"]["p99"]
    assert stat.S_IMODE(daemon.control.stat().st_mode) == 0o660


def test_only_resume_ends_a_pause(daemon, other_model):
    daemon.start_unhurried()
    daemon.until_it_grips()
    assert daemon.ask("pause").status == 0
    daemon.until(lambda d: d.state == "paused")
    daemon.model.write_bytes(other_model.data)
    assert daemon.ask("reload").status == 0
    received = daemon.until(lambda d: d.model == other_model.id)
    daemon.kill()
    daemon.start_unhurried()
    received += daemon.until(lambda d: d.raw_label == "close")
    assert {(d.state, d.speed) for d in received} == {("paused", 0)}
    assert "`myoctl resume`" in daemon.ask("status").out
    assert daemon.ask("resume").status == 0
    daemon.until(lambda d: d.speed > 0)


def test_reload_and_rollback_outlast_a_restart(daemon, model, other_model):
    daemon.start_unhurried()
    assert_refused(daemon.ask("rollback"), "no earlier model")
    daemon.until(lambda d: d.raw_label)
    daemon.model.write_bytes(other_model.data)
    daemon.process.send_signal(signal.SIGHUP)
    *_, last_old, first_new = daemon.until(lambda d: True) + daemon.until(
        lambda d: d.model == other_model.id
    )
    assert (first_new.seq, first_new.sample) == (last_old.seq + 1, last_old.sample + 100)
    daemon.kill()
    daemon.start_unhurried()
    assert model.id in daemon.ask("rollback").out
    daemon.kill()
    daemon.start_unhurried()
    assert [daemon.status()[key] for key in ("model", "previous_model")] == [
        model.id,
        other_model.id,
    ]
    assert daemon.model.read_bytes() == other_model.data
    assert f"not the model file: it took the place of {daemon.model}" in daemon.ask("status").out
    daemon.process.terminate()
    assert f"warning: Running the stored model {model.id}" in finish(daemon.process).err


def test_a_bad_model_is_refused_and_the_old_one_goes_on(daemon, model, tmp_path):
    daemon.start_unhurried()
    (tmp_path / "narrow.onnx").write_bytes(trained(record_session(Arm(4), CLASSES, 1, 1)).data)
    assert_refused(daemon.ask("reload", tmp_path / "narrow.onnx"), "needs 4", f"{model.id} goes on")
    daemon.model.write_bytes(model.data[:4000])
    assert_refused(daemon.ask("reload"), "cut short")
    daemon.process.send_signal(signal.SIGHUP)
    assert {decision.model for decision in daemon.until_it_grips()} == {model.id}
    daemon.kill()
    daemon.start_unhurried()
    assert daemon.status()["model"] == model.id


def test_a_full_disk_refuses_a_reload_but_not_a_pause(daemon, model, other_model, tmp_path):
    daemon.start_unhurried()
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, 0))
    (tmp_path / "new.onnx").write_bytes(other_model.data)
    assert_refused(daemon.ask("reload", tmp_path / "new.onnx"), "Cannot write")
    assert daemon.ask("pause").status == 0
    daemon.kill()
    daemon.start_unhurried()
    assert (daemon.status()["model"], daemon.status()["state"]) == (model.id, "paused")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kill_9_at_every_step_of_a_save_leaves_a_model(files, tmp_path, model, other_model):
    name, outcomes = str(files / "model.onnx"), []
    while other_model.id not in outcomes[-1:] or len(outcomes) < 8:
        folder = tmp_path / str(len(outcomes))
        Store(folder, name).activate(model, from_file=True)
        if (child := os.fork()) == 0:
            try:
                die_at_call(len(outcomes))
                Store(folder, name).activate(other_model, from_file=False)
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        store = Store(folder, name)
        outcomes.append(store.first_model().id)
        if outcomes[-1] == other_model.id:
            assert store.previous_model().id == model.id
    assert set(outcomes) == {model.id, other_model.id}


def die_at_call(number):
    calls = iter(range(1000))

    def guarded(function):
        def call(*arguments, **options):
            if next(calls) == number:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments, **options)

        return call

    for name in ("fsync", "replace", "unlink", "mkdir"):
        setattr(os, name, guarded(getattr(os, name)))


def test_bad_clients_change_nothing(daemon):
    daemon.start_unhurried()

    def connect():
        client = stack.enter_context(socket.socket(socket.AF_UNIX))
        client.connect(str(daemon.control))
        client.settimeout(30)
        return client

    with contextlib.ExitStack() as stack:
        for _ in range(60):
            connect().sendall(b'{"command":"pause"')
        oversized = b'{"command":"pause","reason":"' + b"x" * 9000 + b'"}\n'
        sizes = [b'{"command":"reload","size":%d}\n' % size for size in (-1, 10**12)]
        for request in [b"\xff\xfe\n", b"[]\n", b'{"command":"paus"}\n', oversized, *sizes]:
            client = connect()
            client.sendall(request)
            assert "error" in json.loads(client.recv(9999))
        assert daemon.status()["paused"] is None
        daemon.until_it_grips()


def test_a_second_daemon_cannot_take_the_sockets(daemon, start):
    daemon.endpoint = f"ipc://{daemon.control}-decisions"
    daemon.start_unhurried()
    common = ["run", "--model", daemon.model, "--device", "sim"]
    options = [
        "--publish",
        f"tcp://127.0.0.1:{free_port()}",
        "--control",
        f"ipc://{daemon.control}",
    ]
    assert_refused(finish(start(*common, *options)), "in use", "--control")
    assert_refused(finish(start(*common, "--publish", daemon.endpoint)), "in use", "--publish")
    assert daemon.status()["pid"] == daemon.process.pid
    with Subscriber(daemon.endpoint) as subscriber:
        receive_until(subscriber, lambda d: d.raw_label)


def test_control_needs_no_flag_and_gives_up_without_a_daemon(start, files):
    result = finish(start("status"))
    assert (result.status, "is not running" in result.err) == (1, True)
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    process = start(
        "run", "--model", files / "model.onnx", "--device", "sim", "--publish", endpoint
    )
    wait_for(lambda: finish(start("pause")).status == 0)
    process.send_signal(signal.SIGSTOP)
    assert "does not answer" in finish(start("status")).err


@pytest.mark.parametrize(
    "endpoint", ["tcp://*:5750", "tcp://0.0.0.0:5750", "tcp://eth0:5750", "tcp://[::]:1"]
)
def test_another_address_needs_keys_or_an_opt_out(endpoint):
    with pytest.raises(InputError, match="--insecure"):
        check_access(DaemonSettings(publish=endpoint))
    check_access(DaemonSettings(publish=endpoint, insecure=True))
    check_access(DaemonSettings(publish=endpoint, curve_key="a", curve_clients="b"))


def test_curve_admits_only_listed_clients(daemon, tmp_path):
    (tmp_path / "clients").mkdir()
    for name in ("daemon", "clients/hand", "stranger"):
        assert cli("keygen", tmp_path / name).status == 0
    assert stat.S_IMODE((tmp_path / "daemon.key_secret").stat().st_mode) == 0o600
    assert_refused(cli("keygen", tmp_path / "daemon"), "never replaced")
    daemon.start("sim", "--curve-key", "daemon.key_secret", "--curve-clients", "clients")

    def client(name):
        keys = {"key": tmp_path / f"{name}.key_secret", "server_key": tmp_path / "daemon.key"}
        return Subscriber(daemon.endpoint, newest_only=False, **keys)

    with client("stranger") as stranger, client("clients/hand") as hand:
        receive_until(hand, lambda d: d.sample > 1000)
        assert (stranger.receive().seq, daemon.subscriber.receive().seq) == (-1, -1)
    daemon.process.terminate()
    assert finish(daemon.process).status == 0


def test_a_settings_file_under_the_flags(daemon, start, tmp_path):
    (tmp_path / "etc").mkdir()
    settings = tmp_path / "etc/myoctl.toml"
    text = 'model = "../model.onnx"\ndevice = "sim:2"\nbudget_ms = 77\nchannels = "1-8"\n'
    settings.write_text(text + 'publish = "nonsense"', encoding="utf-16")
    start("run", "--config", settings, "--publish", daemon.endpoint, "--control", daemon.control)
    wait_for(lambda: daemon.ask("status").status == 0)
    assert [daemon.status()[key] for key in ("device", "budget_ms")] == ["sim:2", 77]
    settings.write_text(text + "stale = 1")
    assert_refused(finish(start("run", "--config", settings)), "myoctl.toml", "'stale_ms'")
    assert_refused(finish(start("run", "--device", "sim")), "--model")
