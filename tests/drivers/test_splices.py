"""Bytes lost on a serial link, at every place in a row."""

import numpy as np
import pytest

from myoctl.drivers import cyton, serial_adc
from tests.drivers.rigs import joined
from tests.drivers.test_parsers import amplifier, feed, losses

PARSERS = {
    "serial-text": serial_adc.TextParser,
    "cyton": lambda: cyton.CytonParser(daisy=False),
    "cyton-daisy": lambda: cyton.CytonParser(daisy=True),
    "chords": lambda: serial_adc.ChordsParser(6, zero=8192),
}


def relaxed(name, rows=60):
    """Its ADC rests where many a byte looks like a packet's end mark."""
    emulator = amplifier(name)
    counts = np.random.default_rng(0).normal(0, 3, (rows, emulator.channels)).round()
    level, step = {"serial-text": (512, 1), "chords": (-7800, 1)}.get(name, (-62, 0.02235174))
    return emulator, (level + counts) * step


@pytest.mark.parametrize("name", PARSERS)
@pytest.mark.slow
def test_no_loss_of_bytes_gives_a_spike(name):
    emulator, samples = relaxed(name, 26)  # the guard has a range after 16
    data, whole = emulator.encode(samples), np.ptp(samples)
    row = len(data) // len(samples)
    for at in range(19 * row, 20 * row):
        for count in range(1, row + 4):
            rows = joined(PARSERS[name]().feed(data[:at] + data[at + count :]))
            assert len(rows) >= len(samples) - 5
            assert np.abs(rows - samples.mean()).max() < 3 * whole, (at, count)


@pytest.mark.parametrize("name", PARSERS)
def test_a_sudden_contraction_passes_whole_however_it_is_cut(name):
    emulator, samples = relaxed(name, 100)
    samples[50:] += 50 * (samples[50:] - samples.mean())
    samples = np.maximum(samples, -8000)
    data = emulator.encode(samples)
    for sizes in ([len(data)], [1], [7, 33, 500]):
        blocks = feed(PARSERS[name](), data, sizes)
        np.testing.assert_allclose(joined(blocks), samples, atol=0.6)
        assert not losses(blocks)


def test_a_spliced_line_is_counted_as_lost():
    blocks = serial_adc.TextParser().feed(b"511,513\n513,510\n" * 10 + b"511,51510\n512,512\n")
    assert (losses(blocks), joined(blocks).max()) == ([(20, 1, False)], 513)


def test_with_a_counter_a_true_spike_is_kept():
    emulator, samples = relaxed("cyton")
    samples[40, 3] = 5000
    np.testing.assert_allclose(
        joined(PARSERS["cyton"]().feed(emulator.encode(samples))), samples, atol=0.03
    )
