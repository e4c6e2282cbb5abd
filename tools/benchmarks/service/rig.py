"""The real daemon on the Trigno emulator, each in its own process, playing real EMG."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.emulators.emulation import Emulation, Playback
from myoctl.model.file import FrozenModel

ROW_BYTES = 64  # of a Trigno, whatever the number of sensors


class Usage(NamedTuple):
    cpu_s: float
    heap_mb: float  # without mapped files, whose pages the kernel may drop and so hide a leak
    peak_mb: float
    descriptors: int
    threads: int


def usage(pid: int) -> Usage:
    process = Path(f"/proc/{pid}")
    ticks = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    status = dict(line.split(":", 1) for line in (process / "status").read_text().splitlines())
    own, swapped, peak = (
        int(status[key].split()[0]) * 1024 / 1e6 for key in ("RssAnon", "VmSwap", "VmHWM")
    )
    cpu_s = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
    return Usage(
        cpu_s, own + swapped, peak, len(list((process / "fd").iterdir())), int(status["Threads"])
    )


@dataclass
class Rig:
    pid: int
    endpoint: str
    control: Path
    started: float  # all times are monotonic
    ready: float
    emulator: Connection

    def written_at(self, samples: Sequence[int]) -> Floats:
        """When the write began that held the last byte of each of these numbers of samples."""
        self.emulator.send("writes")
        times, sizes = np.array(self.emulator.recv()).T
        written: Floats = times[np.searchsorted(sizes.cumsum(), ROW_BYTES * np.array(samples))]
        return written


def _emulate(samples: Floats, rate: float, parent: Connection) -> None:
    playback = Playback(samples, loop=True)
    emulation = Emulation(
        {"driver": "trigno"}, "127.0.0.1:0", rate, samples.shape[1], lambda _: playback
    )
    writes, send = [], emulation.end.send

    def timed_send(data: bytes) -> None:
        writes.append((time.monotonic(), len(data)))
        send(data)

    emulation.end.send = timed_send  # type: ignore[method-assign]
    with emulation:
        parent.send(emulation.address)
        while parent.recv() == "writes":
            parent.send(list(writes))


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def running(model: FrozenModel, samples: Floats, *options: str) -> Iterator[Rig]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "model.onnx").write_bytes(model.data)
        spawn = get_context("spawn")
        ours, theirs = spawn.Pipe()
        emulator = spawn.Process(target=_emulate, args=(samples, model.rate, theirs), daemon=True)
        emulator.start()
        stack.callback(emulator.join)
        stack.callback(ours.send, "stop")

        endpoint = f"tcp://127.0.0.1:{_free_port()}"
        command = [sys.executable, "-m", "myoctl", "run", "--model", "model.onnx", *options]
        command += ["--device", f"trigno:{ours.recv()}", "--publish", endpoint]
        command += ["--control", "control", "--state", "."]
        notices = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        notices.bind(str(folder / "notify"))
        notices.settimeout(30)
        started = time.monotonic()
        daemon = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"NOTIFY_SOCKET": str(folder / "notify")},
            stderr=subprocess.DEVNULL,
        )
        stack.callback(daemon.wait)
        stack.callback(daemon.terminate)
        while notices.recv(4096) != b"READY=1":
            pass
        yield Rig(daemon.pid, endpoint, folder / "control", started, time.monotonic(), ours)
