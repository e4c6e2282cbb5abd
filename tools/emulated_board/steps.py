"""What an owner does, in order. Every command of docs/service.md is here, word for word."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from emulated_board.amplifier import CHANNELS, RATE
from emulated_board.host import Failure
from emulated_board.machine import Board, Job

PORT = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_EMG-if00-port0"
SETTINGS, MODEL = "/etc/myoctl/myoctl.toml", "/etc/myoctl/model.onnx"
RELEASED = "tests/compatibility/0.1.0"
MOST_EXPOSURE = 2.0
WATCHDOG_S, LONG_S = 5.0, 1800.0
# As `myoctl status --json`, for a twentieth of the work, since it is asked again and again.
ASK_STATUS = (
    "import _socket as s; c = s.socket(s.AF_UNIX); c.connect('/run/myoctl/control.sock'); "
    """c.send(b'{"command":"status"}\\n'); print(open(c.fileno()).readline())"""
)
# The daemon tells a simulated arm its cues by a datagram, which cannot leave the board.
RELAY_CUES = f"""
from myoctl.simulation.cues import CueListener
listener = CueListener("serial-text", "{PORT}")
print("rest", flush=True)
while True:
    for cue in listener.receive(60):
        print(cue or "rest", flush=True)
"""


def expect(holds: object, what: str, seen: object = "") -> None:
    if not holds:
        raise Failure(f"Not so: {what}.\n{seen}".rstrip())
    print(f"  ok  {what}", flush=True)


class Owner:
    def __init__(self, board: Board, build_on_board: bool) -> None:
        self._board, self._run, self._build_on_board = board, board.run, build_on_board

    def install(self) -> None:
        self._check_out("now")
        self._board.wait("the port", lambda: "QEMU" in self._try("ls /dev/serial/by-id"))
        self._install(f"sudo tools/install-service --device serial-text:{PORT} --start")
        expect(self._unit("UnitFileState") == "enabled", "the service is enabled")
        others = self._try("systemctl list-unit-files --no-legend 'myoctl-*'").splitlines()
        disabled = {line.split()[1] for line in others} == {"disabled"}
        expect(disabled, "the other units are installed, but not enabled", others)
        exposure = self._run("systemd-analyze security --no-pager myoctl | tail -n 1")
        figure = float(re.findall(r"\d+\.\d", exposure)[0])
        expect(figure <= MOST_EXPOSURE, f"the exposure is {figure}")

    def start(self) -> None:
        status = self._await("a signal", connected=True)
        found = status["state"], status["rate"], len(status["channels"])
        expect(found == ("no_model", RATE, CHANNELS), "no model, and the rate is measured", status)
        expect(self._unit("NRestarts") == "0", "it has not restarted")
        mounts = self._run(f"sudo grep ' /sys/devices ' /proc/{status['pid']}/mounts")
        expect(" rw," in mounts, "the sandbox leaves an IIO device's settings writable", mounts)
        self._check("model", "myoctl calibrate")
        self._check("group", "usermod -aG myoctl nobody", "sudo -u nobody myoctl check")
        self._run(f"sudo chgrp root {PORT}")
        self._check("permissions", "dialout")
        self._run(f"sudo chgrp dialout {PORT}")

        self._run(f"echo 'budget = 5' | sudo tee -a {SETTINGS}")
        self._run("sudo systemctl restart myoctl", status=1)
        self._board.sleep(3)
        stays_down = self._unit("ActiveState"), self._unit("NRestarts")
        expect(stays_down == ("failed", "0"), "a wrong setting does not spin", stays_down)
        self._check("settings", "budget_ms")
        self._run(f"sudo sed -i '/^budget = 5/d' {SETTINGS}")
        advice = self._run("myoctl status", status=1)
        expect("systemctl start myoctl" in advice, "commands advise systemctl", advice)
        self._run("sudo systemctl restart myoctl")

    def calibrate(self) -> None:
        self._await("a signal", connected=True)
        self._run("rm -rf ~/day1")
        relay = f"sudo -u myoctl /opt/myoctl/bin/python -Ic {shlex.quote(RELAY_CUES)}"
        cues = self._board.start(relay, self._board.amplifier.perform)
        self._board.wait("the relay of cues", lambda: cues.lines)
        self._run("myoctl calibrate --classes rest,open,close --out ~/day1", limit_s=LONG_S)
        self._run("sudo pkill -u myoctl -f 'Cue[L]istener'")
        status = self._await("decisions", state="ok")
        expect(status["model"], f"model {status['model']} runs")
        expect("FAIL" not in (report := self._run("myoctl check")), "the check passes", report)

    def control(self) -> None:
        with self._controller() as hand:
            self._moves(hand, "close")
            self._moves(hand, "open")
        self._run("rm -f ~/odd.bdf")
        saved = self._run("myoctl snapshot --out ~/odd.bdf")
        expect("close" in saved, "a snapshot holds those motions", saved)
        model = self._status()["model"]
        self._run(f"echo damaged | sudo tee {MODEL}")
        self._run("sudo systemctl reload myoctl", status=1)
        self._run(f"sudo rm {MODEL}")
        expect(self._status()["model"] == model, "reloading a damaged model fails, and is harmless")
        log = self._run("sudo journalctl -u myoctl -b -p warning")
        expect(MODEL in log and "State: running" not in log, "the journal has priorities", log)

    def unplug(self) -> None:
        with self._controller() as hand:
            pid = self._status()["pid"]
            with self._holding(hand, "close"):
                self._board.amplifier.unplug()
                self._stays_still(hand, "unplugging stops the hand")
            self._check("device", "Plug")
            self._board.amplifier.plug()
            self._moves(hand, "close")
            expect(self._status()["pid"] == pid, "the same daemon took the device back")

    def hang(self) -> None:
        with self._controller() as hand:
            pid = self._status()["pid"]
            with self._holding(hand, "close"):
                self._run(f"sudo kill -STOP {pid}")
                self._stays_still(hand, "a hung daemon stops the hand")
            self._board.sleep(WATCHDOG_S)
            expect(
                self._await("a restart", connected=True)["pid"] != pid, "the watchdog restarts it"
            )
            self._moves(hand, "close")
        log = self._run("sudo journalctl -u myoctl -b -p warning")
        expect("Watchdog timeout" in log and "loop.py" in log, "the journal has the stacks", log)

    def power(self) -> None:
        model = self._await("decisions", state="ok")["model"]
        self._run("myoctl pause")
        self._power_cycle()
        status = self._await("a signal", connected=True)
        found = status["state"], status["model"]
        expect(found == ("paused", model), "the pause and the model outlast a power cut", status)
        self._run("myoctl resume")
        self._power_cycle()
        status = self._await("a signal", connected=True)
        expect(status["paused"] is None, "so does the end of the pause", status)
        with self._controller() as hand:
            self._moves(hand, "close")

    def upgrade(self) -> None:
        self._go_back_to_the_release()
        before, settings = self._await("a signal", connected=True), self._run(f"cat {SETTINGS}")
        expect("usage" not in before and before["previous_model"], "0.1.0 runs, on a second model")
        self._check_out("now")
        self._install("sudo tools/install-service --start")
        after = self._await("a signal", connected=True)
        expect("usage" in after, "this version runs", after)
        kept = all(after[key] == before[key] for key in ("model", "previous_model", "paused"))
        expect(kept and after["state"] == "paused", "both models and the pause are kept", after)
        expect(self._run(f"cat {SETTINGS}") == settings, "the settings are kept")
        self._run("myoctl rollback && myoctl resume")
        with self._controller() as hand:
            self._moves(hand, "close")
        expect("FAIL" not in (report := self._run("myoctl check")), "the check passes", report)

    def _go_back_to_the_release(self) -> None:
        """Only the dependencies stay. The models are ones that 0.1.0 made of the same arm."""
        self._run("sudo systemctl disable --now myoctl")
        self._run("sudo rm -rf /etc/myoctl /var/lib/myoctl /etc/systemd/system/myoctl*.service")
        self._check_out("0.1.0")
        wheel = "--force-reinstall --no-deps /mnt/sources/0.1.0.dist/*.whl"
        self._run(f"sudo /opt/myoctl/bin/pip install {wheel}", limit_s=LONG_S)
        self._run("sudo tools/install-service")
        self._run(f"sudo install -m 644 /mnt/sources/now/{RELEASED}/calibration/model.onnx {MODEL}")
        self._run(f"sudo sed -i 's|/dev/ttyACM0|{PORT}|' {SETTINGS}")
        self._run("sudo systemctl enable --now myoctl")
        self._await("a signal", connected=True)
        self._run(f"myoctl reload /mnt/sources/now/{RELEASED}/updated.onnx && myoctl pause")

    def _check_out(self, version: str) -> None:
        self._run(f"cd; rm -rf myoctl; cp -r /mnt/sources/{version} myoctl")

    def _install(self, command: str) -> None:
        wheel = "" if self._build_on_board else " --wheel /mnt/sources/now.dist/*.whl"
        self._run(command + wheel, limit_s=LONG_S)
        left = self._run("find . ! -user owner")
        expect(not left, "it is installed, with nothing of root's left in the checkout", left)

    def _check(self, topic: str, remedy: str, command: str = "myoctl check") -> None:
        findings = json.loads(self._run(f"{command} --json", status=1))["findings"]
        failed = [each for each in findings if (each["topic"], each["verdict"]) == (topic, "fail")]
        named = any(remedy in f"{each['seen']} {each['remedy']}" for each in failed)
        expect(named, f"the check names the remedy for: {topic}", findings)

    def _try(self, command: str) -> str:
        return "\n".join(self._board.attempt(command).lines)

    def _unit(self, name: str) -> str:
        return self._run(f"systemctl show --value -p {name} myoctl")

    def _status(self) -> dict[str, Any]:
        job = self._board.attempt(f"python3 -IS -c {shlex.quote(ASK_STATUS)}")
        return {} if job.status else dict(json.loads(job.lines[0] or "{}"))

    def _await(self, what: str, **wanted: object) -> dict[str, Any]:
        status: dict[str, Any] = {}

        def holds() -> bool:
            self._board.sleep(1)
            status.clear()
            status.update(self._status())
            return all(status.get(key) == value for key, value in wanted.items())

        self._board.wait(what, holds)
        return status

    def _power_cycle(self) -> None:
        self._board.cut_power()
        self._board.power_on()

    @contextmanager
    def _controller(self) -> Iterator[Job]:
        hand = self._board.start("/opt/myoctl/bin/python tools/controllers/controller.py")
        self._board.wait("the controller", lambda: hand.lines)
        yield hand
        self._run("pkill -u owner -f 'controller[.]py'")

    def _told(self, hand: Job, order: str, what: str) -> None:
        self._board.wait(f"the order {order}", lambda: hand.lines[-1].startswith(order), 5)
        expect(True, what)

    def _stays_still(self, hand: Job, what: str) -> None:
        self._board.sleep(1)
        orders = list(hand.lines)
        self._board.sleep(1)
        expect(orders[-1] == "stop" and hand.lines == orders, what, hand.lines)

    @contextmanager
    def _holding(self, hand: Job, gesture: str) -> Iterator[None]:
        self._await("decisions", state="ok")  # a motion must begin from rest
        self._board.amplifier.perform(gesture)
        self._told(hand, f'move "{gesture}"', f"the controller is told to {gesture}")
        yield
        self._board.amplifier.perform()

    def _moves(self, hand: Job, gesture: str) -> None:
        with self._holding(hand, gesture):
            self._board.sleep(1)
        self._told(hand, "stop", "and to stop")


STEPS = ("install", "start", "calibrate", "control", "unplug", "hang", "power", "upgrade")
