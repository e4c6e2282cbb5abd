import numpy as np
import pytest

from myoctl.dsp.hum import Hum, HumRemover, find_lines, mains_levels, mains_waves, taper
from myoctl.model.rules import current

RULE = current().hum


def hum(rate, n, hz, harmonics=(1, 0.1, 0.3, 0.05, 0.15)):
    """On four channels, each with phases of its own, and swelling by a fifth."""
    random, seconds = np.random.default_rng(1), np.arange(n) / rate
    waves = sum(
        size * np.sin(2 * np.pi * k * hz * seconds + random.uniform(0, 7, (4, 1)))
        for k, size in enumerate(harmonics, 1)
    )
    return waves * (1 + 0.2 * np.sin(2 * seconds))


def cleaned(signals, rate):
    """The windows of the last two seconds, as they went in and as they came out."""
    window, step = round(rate / 4), round(rate / 10)
    remover = HumRemover(Hum(RULE, np.ones(len(signals))), rate, window, step)
    before = [signals[:, end - window : end] for end in range(window, signals.shape[1], step)]
    return np.array(before[-20:]), np.array([remover.clean(each, None) for each in before][-20:])


@pytest.mark.parametrize(("rate", "hz"), [(200, 50.3), (200, 87.77), (2048, 61), (1000, 16.7)])
def test_a_line_is_found_at_its_frequency(rate, hz):
    noise = np.random.default_rng(0).normal(size=(4, rate))
    tone = 20 * np.sin(2 * np.pi * hz * np.arange(rate) / rate)
    ((found, loudness),) = find_lines((noise + tone) * taper(rate), rate, {}, 1.2, RULE).items()
    assert found == pytest.approx(hz, abs=0.02)
    assert 140 < loudness < 210  # its mean square is 200, less what falls between two bins


@pytest.mark.parametrize("rate", [200, 500, 2048])
@pytest.mark.parametrize("hz", [49, 50.04, 60, 61])
def test_hum_twenty_times_the_relaxed_arm_comes_down_to_its_level(rate, hz):
    arm = np.random.default_rng(0).normal(size=(4, 4 * rate))
    _, after = cleaned(arm + 28 * hum(rate, 4 * rate, hz), rate)
    assert 0.7 < after.std() < 1.3


@pytest.mark.parametrize("rate", [200, 2048])
def test_muscle_alone_is_never_touched(rate):
    random = np.random.default_rng(0)
    bursts = np.repeat(random.choice([1, 5, 40], 300), rate // 5)
    before, after = cleaned(random.normal(size=(4, len(bursts))) * bursts, rate)
    assert (before == after).all()


def test_a_line_is_kept_while_a_gesture_hides_it_and_dropped_when_it_has_gone():
    noise = np.random.default_rng(0).normal(size=(4, 1000)) * taper(1000)
    assert find_lines(100 * noise, 1000, {150.0: 4.0}, 0.1, RULE) == {150.0: 4.0}
    assert find_lines(noise, 1000, {150.0: 4.0}, 0.1, RULE) == {}


def test_the_mains_meter_gives_the_rms_whatever_the_offset():
    seconds = np.arange(250) / 1000
    raw = np.array([3 * np.sin(2 * np.pi * hz * seconds + 1) + 1e5 for hz in (50, 60, 200)])
    levels = mains_levels(raw, mains_waves(1000, 250))
    assert levels == pytest.approx([3 / 2**0.5] * 2 + [0], abs=0.1)
