"""An emulated hand on a pseudo-terminal, in real time."""

import os
import select
import tempfile
import threading
import time
import tty
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from myoctl.base.errors import InputError
from myoctl.emulators.hands.hand import Hand
from myoctl.emulators.hands.maker import MakerHand
from myoctl.emulators.hands.psyonic import PsyonicHand
from myoctl.emulators.hands.robotis import ServoBus

HANDS: dict[str, Callable[[], Hand]] = {
    "ability-hand": PsyonicHand,
    "dynamixel": ServoBus,
    "serial-text": MakerHand,
}


class HandTerminal:
    """Entering plugs it in, and leaving unplugs it."""

    def __init__(self, hand: Hand, path: str = "") -> None:
        self.hand, self.path = hand, path

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if not self.path:
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="myoctl-"))
                self.path = f"{folder}/port"
            master, terminal = os.openpty()
            stack.callback(os.close, master)
            stack.callback(os.close, terminal)  # kept open, so that hosts may come and go
            tty.setraw(terminal)
            os.set_blocking(master, False)
            try:
                Path(self.path).symlink_to(os.ttyname(terminal))
            except OSError as error:
                raise InputError(
                    f"Cannot emulate at {self.path}: {error.strerror}. Give a new path, or none."
                ) from None
            stack.callback(Path(self.path).unlink, missing_ok=True)
            stop = threading.Event()
            thread = threading.Thread(target=self._serve, args=(master, stop), daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(stop.set)
            self._plugged = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._plugged.close()

    def _serve(self, master: int, stop: threading.Event) -> None:
        while not stop.is_set():
            with suppress(BlockingIOError):  # what nobody reads is lost
                data = os.read(master, 4096) if select.select([master], [], [], 0.05)[0] else b""
                os.write(master, self.hand.step(data, time.monotonic()))
