"""Runs on the board, as root: starts the commands that it is sent, and tells the board's time.

Lines of JSON go each way on a virtio port. It needs only Python's own library."""

import json
import os
import queue
import subprocess
import threading
import time
from pathlib import Path

TICK_S = 0.025
AS_OWNER = ["setpriv", "--reuid=owner", "--regid=owner", "--init-groups", "--reset-env"]
outbox: queue.SimpleQueue[dict[str, object]] = queue.SimpleQueue()


def run(job: int, command: str) -> None:
    """As after a new login, so that a group that was joined counts."""
    script = f"export LANG=C.UTF-8; cd; [ ! -d myoctl ] || cd myoctl; {command}"
    words = [*AS_OWNER, "bash", "-e", "-o", "pipefail", "-c", script]
    pipe, null = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(words, stdin=null, stdout=pipe, stderr=subprocess.STDOUT) as process:
        for line in process.stdout or ():
            outbox.put({"job": job, "line": line.decode(errors="replace").rstrip()})
    outbox.put({"job": job, "status": process.returncode})


def listen(port: int) -> None:
    with os.fdopen(port, "rb") as requests:
        for line in requests:
            threading.Thread(target=run, kwargs=json.loads(line), daemon=True).start()


def main() -> None:
    os.chown("/home/owner", 1000, 1000)
    port = os.open(next(Path("/dev").glob("vport*")), os.O_RDWR)
    threading.Thread(target=listen, args=[port], daemon=True).start()
    # Above the service, since an amplifier does not wait for it. Only this thread is raised.
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
    with os.fdopen(port, "w") as replies:
        while True:
            messages = [outbox.get() for _ in range(outbox.qsize())]
            for message in [*messages, {"time": time.monotonic()}]:
                print(json.dumps(message), file=replies)
            replies.flush()
            time.sleep(TICK_S)


if __name__ == "__main__":
    main()
