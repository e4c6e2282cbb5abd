"""Each wire driver, with the signal that its emulator can carry."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

import msgspec
import numpy as np

from myoctl.drivers.registry import load_profile
from myoctl.drivers.source import Source
from myoctl.emulators.emulation import AMPLIFIERS, Emulation, Playback
from myoctl.emulators.myo import ADDRESS
from tests.helpers import PATIENCE_S, free_port


class Rig(NamedTuple):
    name: str
    rate: float
    channels: int
    count: float  # microvolts
    zero: float = 0
    gain: float = 1  # that brings a signal of 4 mV within its range

    def __str__(self):
        return f"{self.name}-{self.rate:.0f}"


RIGS = [
    Rig("sessantaquattro", 2000, 8, 0.2861),
    Rig("sessantaquattro-plus", 500, 8, 0.2861),
    Rig("muovi", 2000, 8, 0.2861),
    Rig("muovi-plus", 2000, 8, 0.2861),
    Rig("quattrocento", 2048, 8, 0.5086),
    Rig("trigno", 2000, 5, 0.01),
    Rig("trigno", 1925.926, 8, 0.01),
    Rig("trigno", 1111.111, 8, 0.01),
    Rig("neuroscan", 500, 8, 0.0298),
    Rig("curry", 1000, 8, 0.01),
    Rig("cyton", 250, 8, 0.02235),
    Rig("cyton-daisy", 125, 16, 0.02235),
    Rig("serial-text", 500, 4, 0.001),
    Rig("chords", 500, 6, 1, zero=8192),
    Rig("myo", 200, 8, 1, gain=1 / 32),
    Rig("bitalino", 1000, 4, 3.223, gain=0.4),
    Rig("bagnoli", 1000, 5, 0.6104),
    Rig("lsl", 1000, 8, 0.01),
]
ONE_EACH = list({load_profile(rig.name)[1].driver: rig for rig in reversed(RIGS)}.values())


def rig_of(name):
    return next(rig for rig in RIGS if rig.name == name)


def settings_of(name):
    return msgspec.to_builtins(load_profile(name)[1])


@contextmanager
def emulated(rig, samples, loop=False, **quirks):
    """Yields the emulation, and the --device that reaches it."""
    end = AMPLIFIERS[settings_of(rig.name)["driver"]].end
    address = {"server": f"127.0.0.1:{free_port()}", "lsl": f"test-{free_port()}"}
    address = address.get("server" if end == "dialler" else end, "")
    signal = Playback(samples, loop)
    settings = settings_of(rig.name) | quirks
    with Emulation(settings, address, rig.rate, samples.shape[1], lambda _: signal) as emulation:
        chosen = f",band={ADDRESS}" * (rig.name == "myo")  # which spares the wait for others
        yield emulation, f"{rig.name}:{emulation.address}{chosen}"


def at_once(check, cases):
    """For checks that mostly wait on a signal in real time. A failure names its case."""

    def named(case):
        try:
            check(case)
        except BaseException as error:
            error.add_note(f"in the case {case}")
            raise

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(named, cases))


def own_profile(folder, name, **keys):
    """The path of a user's profile for this driver."""
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"driver": name, **keys}.items()]
    (path := folder / "mine.toml").write_text("\n".join(lines))
    return path


def first_rows(device, rows=20, **options):
    """What the device says of itself, and its first samples."""
    with Source(device, **options) as source:
        return source.open(), joined(read_blocks(source, rows))[:rows]


def read_blocks(driver, rows):
    """Blocks, until `rows` samples have come or been counted as lost."""
    blocks, deadline = [], time.monotonic() + PATIENCE_S
    while sum(len(block.samples) + block.lost for block in blocks) < rows:
        assert time.monotonic() < deadline
        blocks.append(driver.read(0.1))
    return blocks


def joined(blocks):
    return np.concatenate([block.samples for block in blocks])


def noise(rig, seconds):
    return np.random.default_rng(0).normal(
        0, 300 * rig.gain, (round(seconds * rig.rate), rig.channels)
    )
