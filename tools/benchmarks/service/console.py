"""The console beside a busy daemon: 32 channels at 2 kHz, and three viewers, one of them stalled.

The viewers are scripts that answer as a page does. With --browser, Chromium then draws the page,
and times how soon a silent link is noticed."""

import argparse
import asyncio
import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

import aiohttp
import numpy as np

from benchmarks.common import machine, print_markdown
from benchmarks.isolation import isolate
from benchmarks.service.rig import usage
from myoctl.base.errors import DaemonUnreachable
from myoctl.client import Subscriber
from myoctl.daemon import control
from myoctl.model.recipe import load_recipe
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.train import train

CHANNELS, RATE = 32, 2000
SETTLE_S, IDLE_S = 5.0, 10.0
COUNT_FRAMES = """seconds => new Promise(done => {
  const request = requestAnimationFrame;  // the page asks once for each frame that it draws
  let count = 0;
  window.requestAnimationFrame = draw => request(() => { count++; draw(); });
  setTimeout(() => done(count / seconds), 1000 * seconds);
})"""
NOTE_LOSS = """() => new MutationObserver(() => {
  if (document.querySelector("header").dataset.state === "lost") window.lostAt ??= Date.now();
}).observe(document.querySelector("header"), { attributes: true })"""


@contextmanager
def _started(folder: Path, *words: str) -> Iterator["subprocess.Popen[str]"]:
    command = [sys.executable, "-m", "myoctl", *words, "--control", "control"]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


async def _view(link: str, seconds: float, stalls: bool) -> list[float]:
    """When each frame came. One that stalls connects, and then answers nothing."""
    arrivals, end = list[float](), time.monotonic() + seconds
    async with aiohttp.ClientSession() as session:
        while (left := end - time.monotonic()) > 0:
            async with session.ws_connect(link.replace("/?", "/live?")) as socket:
                await socket.send_str("0")
                if stalls:
                    await asyncio.sleep(min(left, 14))
                while not stalls and time.monotonic() < end:
                    json.loads(await socket.receive_str())
                    arrivals.append(time.monotonic())
                    await socket.send_str("0")
    return arrivals


async def _viewers(link: str, seconds: float) -> list[list[float]]:
    views = (_view(link, seconds, stalls) for stalls in (True, False, False))
    return (await asyncio.gather(*views))[1:]


def _in_a_browser(link: str, console: "subprocess.Popen[str]") -> list[list[str]]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 390, "height": 780})
        page.goto(link)
        page.locator("canvas").scroll_into_view_if_needed()
        page.wait_for_timeout(1000 * SETTLE_S)
        drawn = page.evaluate(COUNT_FRAMES, 10)
        page.evaluate(NOTE_LOSS)
        console.send_signal(signal.SIGSTOP)
        silent = time.time()
        page.wait_for_selector("header[data-state=lost]")
        noticed = page.evaluate("lostAt") / 1000 - silent
    return [
        ["Frames drawn a second, in Chromium with no GPU", f"{drawn:.1f}"],
        ["From a silent link to the page saying so", f"{noticed:.2f} s"],
    ]


def _await_daemon(socket: Path) -> None:
    for _ in range(600):
        try:
            control.ask(socket, "status")
            return
        except DaemonUnreachable:
            time.sleep(0.1)
    sys.exit("error: the daemon did not start.")


def _as_in_the_service(pid: int) -> str:
    """The daemon's unit gives it real-time priority, and its threads pass that on."""
    try:
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread.name), os.SCHED_RR, os.sched_param(20))
    except PermissionError:
        return "ordinary priority, since no other is allowed"
    return "real-time priority, as in its unit"


def _latencies(endpoint: str, seconds: float) -> list[float]:
    end = time.monotonic() + seconds
    with Subscriber(endpoint, newest_only=False) as subscriber:
        heard = takewhile(lambda _: time.monotonic() < end, subscriber)
        return list(np.percentile([d.latency_ms for d in heard if d.latency_ms], [50, 99]))


def _late(before: control.Reply, after: control.Reply) -> str:
    return "{} of {}".format(*(after[key] - before[key] for key in ("late_decisions", "messages")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--browser", action="store_true")
    args = parser.parse_args()
    isolate()
    recording = record_session(Arm(CHANNELS, RATE), repetitions=2, hold_s=2)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "model.onnx").write_bytes(train([recording], load_recipe("default")).data)
        run = f"run --model model.onnx --device sim:2 --state . --publish ipc://@{folder.name}"
        daemon = stack.enter_context(_started(folder, *run.split()))
        serve = "console --listen 127.0.0.1:0 --data data"
        console = stack.enter_context(_started(folder, *serve.split()))
        assert console.stdout
        link = console.stdout.readline().strip()
        _await_daemon(folder / "control")
        priority = _as_in_the_service(daemon.pid)
        time.sleep(SETTLE_S)

        def measure() -> tuple[control.Reply, list[float]]:
            cpu = [usage(each.pid).cpu_s for each in (daemon, console)]
            return control.ask(folder / "control", "status"), cpu

        first, at_start = measure()
        time.sleep(IDLE_S)
        before, idle = measure()
        with ThreadPoolExecutor() as pool:
            latencies = pool.submit(_latencies, f"ipc://@{folder.name}", args.seconds)
            views = asyncio.run(_viewers(link, args.seconds))
        after, busy = measure()
        gaps = np.concatenate([np.diff(each) for each in views])
        rows = [
            ["Late decisions", _late(before, after)],
            ["Late with no viewer", _late(first, before)],
            ["Losses of signal", str(after["signal_losses"] - before["signal_losses"])],
            ["Latency: median, p99", "{:.1f}, {:.1f} ms".format(*latencies.result())],
            ["Frames a second, each", ", ".join(f"{len(v) / args.seconds:.1f}" for v in views)],
            [
                "Between frames: median, longest",
                f"{statistics.median(gaps):.3f}, {gaps.max():.3f} s",
            ],
        ]
        for index, name in enumerate(["daemon, with its simulated arm", "console"]):
            shares = (
                (idle[index] - at_start[index]) / IDLE_S,
                (busy[index] - idle[index]) / args.seconds,
            )
            rows.append([f"CPU of the {name}: no viewer, three", "{:.1%}, {:.1%}".format(*shares)])
        rows.append(["The console's peak memory", f"{usage(console.pid).peak_mb:.0f} MB"])
        if args.browser:
            rows += _in_a_browser(link, console)
    print(f"{machine()}, load {os.getloadavg()[0]:.1f}. The daemon has {priority}.\n")
    print_markdown(["", "Measured"], rows)


if __name__ == "__main__":
    main()
