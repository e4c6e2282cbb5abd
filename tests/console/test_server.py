"""The console's rules, against the real command and the real daemon."""

import asyncio
import itertools
import json
import shutil
import socket
import ssl
import subprocess
import sys
import urllib.request
from contextlib import ExitStack

import aiohttp
import msgspec
import pytest

from myoctl.console.guard import MAX_STRANGERS, Allowance
from myoctl.console.trials.design import Choice, design
from myoctl.console.viewers import MAX_VIEWERS, UNANSWERED
from myoctl.recordings.read import read_recording
from tests.console.serving import Console
from tests.helpers import PATIENCE_S, Processes, assert_refused, cli, finish, wait_for
from tests.service.common import SYSTEMD, needs, run

STOP = '{"do":"stop"}'
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ROUTES = [("/", None, {}), ("/static/main.js", None, {}), ("/files/trials.csv", None, {})]
ROUTES += [("/do", STOP, {}), ("/live", None, UPGRADE)]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """A console with no daemon."""
    folder = tmp_path_factory.mktemp("alone")
    with Processes(folder) as processes:
        console = Console(processes.start, "none.sock", "--data", "data", "--name", "arm.test")
        console.origin, console.folder = f"http://127.0.0.1:{console.port}", folder
        yield console
        console.process.terminate()
        result = finish(console.process)
    assert (result.status, "Traceback" in result.err, "error" in result.err) == (0, False, False)


@pytest.mark.parametrize(("path", "body", "headers"), ROUTES)
def test_every_route_checks_the_token_the_host_and_the_origin(alone, path, body, headers):
    def status(path=path, **more):
        return alone.fetch(path, body, **headers, **more).status

    cookie = alone.fetch("/").getheader("Set-Cookie").partition(";")[0]
    admitted = status()
    assert admitted in (101, 200, 502)  # no daemon takes the Stop
    assert status(token=False, Cookie=cookie, Origin=alone.origin) == admitted
    assert status(Host="localhost:9") == status(Host="ARM.test") == admitted
    refused = [
        status(token=False),
        status(f"{path}?token=", token=False),
        status(f"{path}?token=%C3%A9", token=False),
        status(token=False, Cookie=cookie[:-1], Origin=alone.origin),
        *(status(Host=host) for host in ["other.test", "127.0.0.1.other.test", "a@127.0.0.1", "["]),
        *(status(Origin=other) for other in ["null", "http://other.test", "http://127.0.0.1:9"]),
    ]
    assert min(refused) >= 400 and 502 not in refused
    assert (status(token=False, Cookie=cookie) == 403) == bool(body or headers)


def test_the_link_and_the_headers(alone):
    assert alone.link.startswith(f"http://arm.test:{alone.port}/?token=")
    page = alone.fetch("/")
    assert {"HttpOnly", "SameSite=Strict"} <= set(page.getheader("Set-Cookie").split("; "))
    for response in (page, alone.fetch("/", token=False), alone.fetch("/nothing")):
        policy = response.getheader("Content-Security-Policy")
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_downloads_stay_in_their_folder(alone):
    data = alone.folder / "data"
    (data / "snapshots").mkdir()
    for path in (alone.folder / "outside.bdf", data / "token", data / "snapshots/own.bdf"):
        path.write_text(path.name)
    (data / "snapshots/link.bdf").symlink_to(alone.folder / "outside.bdf")
    assert alone.fetch("/files/snapshots/own.bdf").body == b"own.bdf"
    names = ["token", "../outside.bdf", "snapshots/..%2F..%2Foutside.bdf", "snapshots/link.bdf"]
    names += [f"{alone.folder}/outside.bdf", "snapshots/%00.bdf", "snapshots/a%0Ab", "a" * 999]
    assert {alone.fetch(f"/files/{name}").status for name in names} == {404}
    assert alone.fetch("/static/..%2Froutes.py").status == 404
    assert [file["name"] for file in json.loads(alone.do("files").body)] == ["snapshots/own.bdf"]


def test_a_damaged_result_is_passed_over(alone):
    (tests := alone.folder / "data/tests").mkdir()
    for number, text in enumerate([b"", b"{", b"\xff", b'{"format":2}', b"[" * 9999]):
        (tests / f"{number}.json").write_bytes(text)
    rules, (task, *_) = design(Choice("fitts"), ["close", "open"], 0.1, 1)
    trial = {"task": msgspec.structs.replace(task, width=0), "steps": [["ok"]] * 150}
    facts = {"started": "", "finished": True, "simulated": True, "model": "", "method": ""}
    unscorable = facts | {"decoding": {}, "rules": rules, "trials": [trial]}
    (tests / "no-width.json").write_bytes(msgspec.json.encode(unscorable))
    assert json.loads(alone.do("results").body) == []


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("", 400),
        (b"\xff", 400),
        ("[" * 5000, 400),
        ('{"do":"fly"}', 400),
        ('{"do":"test","choice":{"kind":"tac","rounds":1000}}', 400),
        ('{"do":"calibrate","wishes":{"gestures":["a","A"]}}', 409),
        ('{"do":"install","model":"x"}', 409),
        ('{"do":"steer","gesture":"close","effort":1}', 409),
        (" " * 9000 + STOP, 413),
    ],
    ids=range(9),
)
def test_bad_requests(alone, body, status):
    assert alone.fetch("/do", body).status == status


def test_idle_strangers_are_shown_out(alone):
    with ExitStack() as stack:
        first, *_ = [
            stack.enter_context(socket.create_connection(("127.0.0.1", alone.port), PATIENCE_S))
            for _ in range(MAX_STRANGERS + 1)
        ]
        assert first.recv(1) == b""
        assert alone.fetch("/").status == 200


def test_an_allowance(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: now)
    now = 0.0
    allowance = Allowance(10)
    assert sum(allowance.take() for _ in range(99)) == 30
    now = 0.5
    assert sum(allowance.take() for _ in range(99)) == 5


def test_viewers_are_limited_and_a_stalled_one_holds_up_no_other(alone):
    async def view():
        async with aiohttp.ClientSession(alone.origin) as session:
            address = f"/live?{alone.query}"
            lively, stalled, *_ = [await session.ws_connect(address) for _ in range(MAX_VIEWERS)]
            with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
                await session.ws_connect(address)
            await stalled.send_str("7")
            state = {}
            for count in itertools.count():
                await lively.send_str(str(count))
                frame = await lively.receive_json()
                state |= frame["parts"]
                if count >= 3 * UNANSWERED and state["now"]["state"] != "connecting":
                    break
            await stalled.send_str("x" * 99)  # which ends it
            return state, frame, [json.loads(each.data) async for each in stalled]

    state, last, held = asyncio.run(asyncio.wait_for(view(), PATIENCE_S))
    assert (state["now"]["state"], last["echo"] > UNANSWERED) == ("unreachable", True)
    assert [frame["echo"] for frame in held] == [7] * UNANSWERED


def test_a_refusal_of_the_daemon_is_worded_for_whoever_asked(console, daemon):
    daemon.start_unhurried()
    assert_refused(daemon.ask("tune", "--undo"), "undo. `myoctl tune` shows the tuning.")
    refusal = console.do("tune", change={"undo": True})
    assert refusal.body == b"There is no change to undo. Tune shows the tuning."
    assert_refused(daemon.ask("tune", "close", "--off", "--undo"), "Give --undo by itself.")
    refusal = console.do("tune", change={"name": "close", "off": True, "undo": True})
    assert refusal.body == b"An undo cannot go with another change."


def test_stop_resume_tune_and_snapshot(console, daemon, files, tmp_path):
    daemon.start_unhurried()
    began = daemon.until_it_grips()[-1].sample
    daemon.until(lambda decision: decision.sample >= began + 1200)  # a grip that a snapshot labels
    assert console.do("stop").status == 200
    assert daemon.status()["state"] == "paused"
    assert console.do("resume", stops=0).status == 409  # it set out before the Stop
    assert console.do("resume", stops=1).status == 200
    assert daemon.status()["paused"] is None

    assert console.do("tune", change={"name": "close", "top_speed": 0.5}).status == 200
    assert daemon.status()["tuning"]["classes"]["close"]["top_speed"] == 0.5
    assert b"Did you mean 'close'?" in console.do("tune", change={"name": "clos", "off": True}).body

    assert console.do("snapshot").status == 200
    (saved,) = json.loads(console.do("files").body)
    (tmp_path / "saved.bdf").write_bytes(console.fetch(f"/files/{saved['name']}").body)
    assert "close" in {span.label for span in read_recording(tmp_path / "saved.bdf").spans}
    assert console.fetch("/files/in-use.onnx").body == (files / "model.onnx").read_bytes()

    async def crowd():
        async with aiohttp.ClientSession(console.origin) as session:
            bodies = ['{"do":"unlock"}'] * (MAX_STRANGERS - 1) + [STOP]
            asked = (session.post(f"/do?{console.query}", data=body) for body in bodies)
            *others, stop = [answer.status for answer in await asyncio.gather(*asked)]
            assert stop == 200  # it is never held back
            return 429 in others

    wait_for(lambda: asyncio.run(crowd()))
    console.process.kill()
    assert daemon.status()["state"] == "paused"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl, to make a certificate")
def test_tls_and_a_kept_token(start, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=myoctl"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    options = "--tls-cert", cert, "--tls-key", key, "--data", "data", "--keep-token"
    console = Console(start, "none.sock", *options)
    console.process.stdout.close()  # as `| head -1` does
    trusting = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=cert))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), trusting)
    with opener.open(console.link, timeout=PATIENCE_S) as page:
        assert "; Secure" in page.headers["Set-Cookie"]
    token = tmp_path / "data/token"
    assert (console.query, token.stat().st_mode & 0o777) == (f"token={token.read_text()}", 0o600)


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (["--listen", "0.0.0.0:0"], ["open to other machines", "--tls-cert", "--insecure"]),
        (["--listen", "[::]:0"], ["open to other machines"]),
        (["--listen", "8750"], ["HOST:PORT"]),
        (["--listen", "127.0.0.1:99999"], ["HOST:PORT"]),
        (["--name", "a/b"], ["--name"]),
        (["--tls-key", "key.pem"], ["--tls-cert"]),
        (["--tls-cert", __file__, "--tls-key", __file__], ["PEM"]),
        (["--listen", "127.0.0.1:0", "--data", f"{__file__}/data"], ["--data"]),
    ],
)
def test_wrong_options(options, phrases):
    assert_refused(cli("console", "--control", "none.sock", *options), *phrases)


def test_a_port_in_use(alone):
    result = cli("console", "--control", "none.sock", "--listen", f"127.0.0.1:{alone.port}")
    assert_refused(result, "in use", "--listen")


@pytest.mark.parametrize("command", [["console"], ["demo", "--console"]])
def test_without_its_extra_it_names_the_install_command(monkeypatch, command):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert_refused(cli(*command), 'pip install ".[console]"')


@needs("systemd-analyze")
def test_the_unit(tmp_path):
    text = (SYSTEMD / "myoctl-console.service").read_text()
    (unit := tmp_path / "myoctl-console.service").write_text(
        text.replace("/opt/myoctl/bin/myoctl", sys.executable)
    )
    result = run("systemd-analyze", "verify", unit)
    assert (result.status, unit.name in result.err) == (0, False), result.err
