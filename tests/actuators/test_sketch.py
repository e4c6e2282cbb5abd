"""The Arduino sketch, compiled for this machine, against the target and against its emulator."""

import random
import shutil
import subprocess
from pathlib import Path

import pytest

from myoctl.actuators.targets.serial_text import line, parse_reply
from myoctl.emulators.hands.hand import Hand
from myoctl.emulators.hands.maker import MakerHand
from tests.actuators.rig import rigged

BOARD = Path(__file__).with_name("board")
SKETCH = Path(__file__).parents[2] / "arduino/servo_hand"
ASK = b"?*264C\n"


class Board(Hand):
    def __init__(self, process):
        super().__init__({1: 90.0})
        self._process = process

    def step(self, data, now):
        print(round(1000 * now) % 2**32, f"x{data.hex()}", file=self._process.stdin, flush=True)
        pulse, reply = self._process.stdout.readline().split()
        self.pulse_us = int(pulse)
        return bytes.fromhex(reply[1:])


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    path = tmp_path_factory.mktemp("sketch") / "board"
    flags = ["-std=gnu++11", "-Wall", "-Wextra", "-Werror", "-fsanitize=undefined"]
    flags += ["-fsanitize-undefined-trap-on-error", "-I", BOARD, "-I", SKETCH]
    subprocess.run(["g++", *flags, BOARD / "main.cpp", "-o", path], check=True)
    return path


@pytest.fixture
def board(program):
    with subprocess.Popen(program, stdin=-1, stdout=-1, text=True) as process:
        yield Board(process)


def order(tenths):
    return line(b"P" + b" %d" % tenths * 6)


def test_drive_closes_it_and_gives_no_pulse_before(board):
    with rigged("serial-text", hand=board) as rig:
        rig.run(1)
        assert board.pulse_us == 0  # holding must not make a servo jump to its start
        rig.run(1, close=1)
        assert board.pulse_us == 544 + (2400 - 544) * 135 // 180


@pytest.mark.parametrize("start", [0, 2**32 / 1000 - 0.1])  # the second spans the clock's wrap
def test_it_holds_when_the_lines_stop_and_until_it_is_asked(board, start):
    board.step(ASK + order(0), start)
    for ms in range(10, 301, 10):
        board.step(order(1800) * (ms == 300), start + ms / 1000)
    for ms in range(310, 2000, 10):
        board.step(b"P 1 2 3 4 5 6*0000\n", start + ms / 1000)
    assert board.pulse_us == 1472  # halfway
    assert board.step(order(0), start + 2) == b""
    assert parse_reply(board.step(ASK, start + 3)).positions[1] == 90


def test_the_emulator_answers_as_the_sketch_does(board):
    rng, emulator, ms, replies = random.Random(0), MakerHand(), 0, 0
    for _ in range(1500):
        words = [rng.choice([0, 1800, 9999, rng.randrange(1800)]) for _ in range(6)]
        good = line(b"P" + b"".join(b" %d" % word for word in words))
        at = rng.randrange(len(good))
        odd = [good[:at], good[:at] + rng.randbytes(1) + good[at:], rng.randbytes(80), b""]
        odd += [line(text) for text in (b"P 1", b"P" + b" 5" * 7, b"P" + b" -5" * 6, b"? ", b"")]
        odd += [order(12345), good.replace(b"\n", b"\r\n"), b"\n" + ASK]
        data = rng.choice([good] * 8 + odd)
        for _ in range(rng.choice([1] * 30 + [45])):
            ms += 10
            for each in (board, emulator):
                each.step(b"", ms / 1000)
        emulator.fed_at += 1e-9  # a float's last bit must not decide at exactly 300 ms
        reply = board.step(data, ms / 1000)
        assert reply == emulator.step(data, ms / 1000)
        replies += bool(reply)
    assert replies > 200
