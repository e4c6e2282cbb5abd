"""The board in QEMU: power, commands, and waits.

Its clock counts instructions, and the amplifier and every limit follow that clock. So a slow or
busy host makes the check take longer, while the service keeps its own time-outs."""

import json
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from emulated_board.amplifier import Amplifier
from emulated_board.host import Failure

PATIENCE_S = 120.0  # of the board's time
SILENCE_S = 1200.0  # of the host's, after which the board is taken for dead
KERNEL_OPTIONS = "console=ttyAMA0 quiet systemd.show_status=yes systemd.getty_auto=no panic=-1"


@dataclass
class Job:
    command: str
    on_line: Callable[[str], None] | None = None
    lines: list[str] = field(default_factory=list)
    status: int | None = None


class Board:
    def __init__(self, system: Path, disks: list[Path], log: TextIO) -> None:
        """The first disk is the root, and the only one that is written."""
        self._system, self._disks, self._log = system, disks, log
        self._sockets = tempfile.TemporaryDirectory()  # short enough for their paths
        self._agent_path, self._usb_path = (Path(self._sockets.name, n) for n in ("agent", "usb"))
        self.amplifier = Amplifier(self._usb_path)
        self._jobs: list[Job] = []
        self._qemu: subprocess.Popen[bytes] | None = None
        self.time = self._heard = 0.0

    def power_on(self) -> None:
        options = [
            *("-M", "virt", "-cpu", "cortex-a53", "-m", "2G", "-accel", "tcg", "-nic", "none"),
            *("-icount", "shift=0,sleep=on", "-nodefaults", "-display", "none", "-no-reboot"),
            *("-kernel", f"{self._system}/kernel", "-initrd", f"{self._system}/initrd"),
            *("-append", KERNEL_OPTIONS, "-serial", "stdio", "-device", "virtio-rng-pci"),
            *("-chardev", f"socket,id=usb,path={self._usb_path},server=on,wait=off"),
            *("-device", "qemu-xhci", "-device", "usb-serial,chardev=usb,serial=EMG"),
            *("-chardev", f"socket,id=agent,path={self._agent_path}"),
            *("-device", "virtio-serial-pci", "-device", "virtserialport,chardev=agent"),
        ]
        for number, disk in enumerate(self._disks):
            access = "readonly=on" if number else "cache=unsafe"
            options += [
                "-drive",
                f"file={str(disk).replace(',', ',,')},format=raw,if=virtio,{access}",
            ]
        self.time, self._heard = 0.0, time.monotonic()
        self._agent_path.unlink(missing_ok=True)
        with socket.create_server(str(self._agent_path), family=socket.AF_UNIX) as server:
            server.settimeout(PATIENCE_S)
            self._qemu = subprocess.Popen(
                ["qemu-system-aarch64", *options],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                process_group=0,  # so that Ctrl-C leaves it time to write its disk
            )
            try:
                self._agent = server.accept()[0]
            except TimeoutError:
                raise Failure("QEMU did not start.") from None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self.wait("the board to boot", lambda: self.time)
        self.amplifier.plug()

    def cut_power(self) -> None:
        """What the board's kernel has not yet written is lost."""
        if qemu := self._qemu:
            self._qemu = None
            qemu.kill()
            qemu.wait()
            self.amplifier.unplug()
            with suppress(AttributeError), self._agent:
                self._listener.join()

    def close(self) -> None:
        try:
            with suppress(Failure, OSError):
                if self._qemu and self.time:
                    self.run("sync")
        finally:
            self.cut_power()
            self._sockets.cleanup()

    def start(self, command: str, on_line: Callable[[str], None] | None = None) -> Job:
        """In bash, as the board's owner, in the checkout."""
        request = {"job": len(self._jobs), "command": command}
        self._jobs.append(job := Job(command, on_line))
        self._note(f"{request['job']}$ {command}")
        self._agent.sendall(json.dumps(request).encode() + b"\n")
        return job

    def attempt(self, command: str, limit_s: float = PATIENCE_S) -> Job:
        job = self.start(command)
        self.wait(f"`{command}` to end", lambda: job.status is not None, limit_s)
        return job

    def run(self, command: str, status: int = 0, limit_s: float = PATIENCE_S) -> str:
        job = self.attempt(command, limit_s)
        output = "\n".join(job.lines)
        if job.status != status:
            raise Failure(f"`{command}` ended with {job.status}, not {status}:\n{output[-3000:]}")
        return output

    def wait(self, what: str, condition: Callable[[], object], limit_s: float = PATIENCE_S) -> None:
        deadline = self.time + limit_s if self.time else float("inf")
        while not condition():
            if not self._qemu or self._qemu.poll() is not None:
                raise Failure(f"The board stopped during the wait for {what}.")
            if self.time > deadline or time.monotonic() > self._heard + SILENCE_S:
                raise Failure(f"Waited in vain for {what}.")
            time.sleep(0.05)

    def sleep(self, seconds: float) -> None:
        end = self.time + seconds
        self.wait("time to pass", lambda: self.time >= end)

    def _listen(self) -> None:
        # A power cut may end it in the middle of a line.
        with suppress(OSError, json.JSONDecodeError), self._agent.makefile("rb") as messages:
            for message in map(json.loads, messages):
                if "time" in message:
                    self.time, self._heard = message["time"], time.monotonic()
                    self.amplifier.advance(self.time)
                    continue
                job = self._jobs[message["job"]]
                if "status" in message:
                    job.status = message["status"]
                    continue
                self._note(f"{message['job']}| {message['line']}")
                job.lines.append(message["line"])
                if job.on_line:
                    job.on_line(message["line"])

    def _note(self, text: str) -> None:
        print(f"[{self.time:7.1f}] {text}", file=self._log, flush=True)
