"""Any board that BrainFlow supports."""

import platform
import re
import time
from collections import deque
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.drivers.base import (
    LARGE_BUFFER,
    Block,
    Driver,
    Expected,
    LinkError,
    Profile,
    Stream,
    numbered,
)

POLL_S = 0.01  # BrainFlow has no call that blocks
# By how much the package number advances each sample, on the boards where it counts them.
COUNTER_STEPS = {"SYNTHETIC_BOARD": 1, "CYTON_BOARD": 1, "CYTON_DAISY_BOARD": 2}
# What must be given for these boards. Without it BrainFlow would search the network, dial a factory
# address, listen on every interface, or take any headset's broadcast.
REQUIRED = {
    r"WIFI|GALEA(?!_SERIAL)|EMOTIBIT|STREAMING|MINDROVE": ("ip_address", "HOST", "its address"),
    r"BIOLISTENER": ("ip_address", "LISTEN_HOST", "this machine's address on its network"),
    r"NOTION|CROWN": ("serial_number", "ID", "its id, to tell it from others"),
}
# The values of other boards are microvolts already. None is for counts of no known size.
MICROVOLTS = {"ANT_NEURO": 1e6, "GFORCE": None}


def _load_library() -> None:
    from brainflow import board_shim

    # Before Python 3.12, its own way of finding its folder fails. It then falls back on
    # pkg_resources, which setuptools no longer has.
    folder = Path(board_shim.__file__).parent
    board_shim.files = lambda _: folder
    board_shim.BoardShim.disable_board_logger()


class BrainFlow(Driver[Profile]):
    buffer_values = LARGE_BUFFER
    usage = "BOARD[:SERIAL_PORT][,KEY=VALUE...], as in brainflow:synthetic"
    _board: Any = None

    @classmethod
    def missing(cls) -> str | None:
        try:
            _load_library()
        except ImportError as error:
            if error.name == "brainflow":
                return "BrainFlow is not installed: pip install brainflow"
            return f"BrainFlow is installed but fails to load ({error}): pip install brainflow -U"
        except OSError:
            return (
                f"BrainFlow's wheel has no library for {platform.machine()}: build BrainFlow from "
                f"source, or use {Option('device', 'cyton')}, which needs none"
            )
        return None

    def __init__(self, profile: Profile, address: str, expected: Expected) -> None:
        from brainflow.board_shim import BrainFlowInputParams

        super().__init__(profile, address, expected)
        first, *settings = self.address.split(",")
        name, _, port = first.partition(":")
        self._id, self._parameters = _board_id(name), BrainFlowInputParams()
        self._parameters.serial_port = port
        for setting in settings:
            self._set(*setting.partition("=")[::2])
        for boards, (key, value, what) in REQUIRED.items():
            if re.search(boards, self._id.name) and not getattr(self._parameters, key):
                raise InputError(
                    f"The board {name} needs {what}."
                    + Remedy(f"Add ,{key}={value} to " + Option("device"))
                )
        self._blocks: deque[Block] = deque()

    def _set(self, key: str, value: str) -> None:
        defaults = vars(self._parameters)
        if key not in defaults:
            raise InputError(f"BrainFlow has no parameter {key!r}. {suggest(key, defaults)}")
        if key == "master_board":
            defaults[key] = _board_id(value).value
        elif isinstance(defaults[key], str):
            defaults[key] = value
        elif value.isdecimal():
            defaults[key] = int(value)
        else:
            raise InputError(f"BrainFlow's {key} cannot be {value!r}. Give a whole number.")

    def _open(self) -> Stream:
        from brainflow.board_shim import BoardIds, BoardShim
        from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

        try:
            self._board = BoardShim(self._id.value, self._parameters)
            master = self._board.get_board_id()  # for a playback, the board that was recorded
            facts = BoardShim.get_board_descr(master)
            self._board.prepare_session()
            self._board.start_stream(10 * facts["sampling_rate"])
        except BrainFlowError as error:
            if error.exit_code == BrainFlowExitCodes.UNSUPPORTED_BOARD_ERROR:
                raise InputError(
                    f"This build of BrainFlow cannot run {self._id.name} on {platform.system()}. "
                    "Build it from source with that board's option, if it has one, or send the "
                    "signal to LSL from a machine that can."
                ) from None
            raise LinkError(
                f"BrainFlow cannot start {self._id.name}: {error}."
                + Remedy("Check its power, and the port or parameters given in " + Option("device"))
            ) from None
        self._rows = facts.get("emg_channels") or facts.get("eeg_channels")
        if not self._rows:
            raise InputError(f"{self._id.name} has no EMG or EEG channel. Choose another board.")
        self._counter_row = facts.get("package_num_channel", 0)
        board = BoardIds(master).name
        self._counter_step = COUNTER_STEPS.get(board)
        scale = next((MICROVOLTS[kind] for kind in MICROVOLTS if board.startswith(kind)), 1.0)
        self._scale, unit = scale or 1.0, "uV" if scale else ""
        self._counter: float | None = None
        self._blocks.clear()
        return Stream(facts["sampling_rate"], numbered(len(self._rows), "EXG"), unit)

    def _read(self, timeout: float) -> Block | None:
        deadline = time.monotonic() + timeout
        while not self._blocks:
            self._split(self._board.get_board_data())
            if self._blocks or time.monotonic() >= deadline:
                break
            time.sleep(max(min(POLL_S, deadline - time.monotonic()), 0))
        return self._blocks.popleft() if self._blocks else None

    def _split(self, data: Any) -> None:
        """Its timestamps bunch up, so only the package number can show a loss."""
        if not data.shape[1]:
            return
        counters, lost = data[self._counter_row], np.zeros(data.shape[1])
        if step := self._counter_step:
            before = counters[0] - step if self._counter is None else self._counter
            lost = (np.diff(counters, prepend=before) - step) % 256 // step
            self._counter = counters[-1]
        for start, stop in pairwise(sorted({0, *np.flatnonzero(lost).tolist(), len(lost)})):
            samples = data[self._rows, start:stop].T * self._scale
            self._blocks.append(Block(samples, int(lost[start])))

    def _close(self) -> None:
        from brainflow.exit_codes import BrainFlowError

        if self._board is not None:
            for end in (self._board.stop_stream, self._board.release_session):
                with suppress(BrainFlowError):  # stopping fails once the device has gone
                    end()
        self._board = None


def _board_id(text: str) -> Any:
    from brainflow.board_shim import BoardIds

    boards = {b.name.removesuffix("_BOARD").lower(): b for b in BoardIds if b.name != "NO_BOARD"}
    by_number = {str(board.value): board for board in boards.values()}
    name = text.lower().replace("-", "_").removesuffix("_board")
    board = by_number.get(text, boards.get(name))
    if board is None:
        raise InputError(f"BrainFlow has no board {text!r}. {suggest(name, boards)}")
    return board
