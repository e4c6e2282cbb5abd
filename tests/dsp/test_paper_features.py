"""The features written in NumPy, each against another route to the same number."""

import math
import subprocess
import sys
from itertools import pairwise

import EntropyHub
import msgspec
import numpy as np
import pytest
import pywt
from scipy import stats

from myoctl import InputError
from myoctl.dsp.features import FEATURES, Extractor, Levels
from myoctl.dsp.windows import Framing
from myoctl.training.limits import learn_levels
from tests.dsp import test_features
from tests.dsp.test_features import FLOOR, THRESHOLD, awkward_windows

SPREAD = 1.1
pytestmark = pytest.mark.filterwarnings("ignore:Level value of")  # from the oracle, pywt.wavedec


def compute(name, window, rate=1000.0):
    window = np.atleast_2d(np.asarray(window, dtype=float))
    channels, n = window.shape
    levels = Levels([THRESHOLD] * channels, [FLOOR] * channels, [SPREAD] * channels)
    return Extractor([name], Framing(rate, n, n, (0, rate / 2), 0, []), levels)(window)[0]


def hemg(x):
    return np.histogram(x.clip(-3 * SPREAD, 3 * SPREAD), 9, (-3 * SPREAD, 3 * SPREAD))[0]


def hjorth(x):
    def mobility(s):
        return np.diff(s).std() / s.std()

    return [x.var(), mobility(x), mobility(np.diff(x)) / mobility(x)]


def td_psd(x):
    def h(s):
        d1 = [b - a for a, b in pairwise(s)]
        d2 = [b - a for a, b in pairwise(d1)]
        root = math.sqrt(len(s) - 1)
        roots = math.hypot(*s), math.hypot(*d1) / root, math.hypot(*d2) / root
        m0, m2, m4 = (10 * u**0.1 for u in roots)
        sparseness = m0 / math.sqrt(abs((m0 - m2) * (m0 - m4)))
        lengths = sum(map(abs, d1)) / sum(map(abs, d2))
        values = [m0, m0 - m2, m0 - m4, sparseness, m2 / math.sqrt(m0 * m4), lengths]
        return [math.log(abs(value)) for value in values]

    logs = [math.log(value**2 + sys.float_info.epsilon) for value in x]
    return [-2 * a * b / (a * a + b * b) for a, b in zip(h(x), h(logs), strict=True)]


def subasi(x):
    a5, d5, d4, d3, _, _ = pywt.wavedec(x, "db4", level=5)
    bands = [d3, d4, d5, a5]
    mav = [np.mean(abs(band)) for band in bands]
    powers = [band @ band / len(band) for band in bands]
    return [*mav, *powers, *map(np.std, bands), *(a / b for a, b in pairwise(mav))]


def packets(x):
    return np.array([n.data for n in pywt.WaveletPacket(x, "sym5", maxlevel=4).get_level(4)])


ORACLES = {
    "iemg": lambda x: sum(abs(x)),
    "mavs": lambda x: abs(x[(len(x) + 1) // 2 :]).mean() - abs(x[: (len(x) + 1) // 2]).mean(),
    "hemg": hemg,
    "myop": lambda x: sum(abs(value) >= THRESHOLD for value in x) / len(x),
    "dasdv": lambda x: math.dist(x[1:], x[:-1]) / math.sqrt(len(x) - 1),
    "skewness": stats.skew,
    "moments": lambda x: [
        math.copysign(abs(stats.moment(x, k)) ** (1 / k), stats.moment(x, k)) for k in range(2, 8)
    ],
    "hjorth": hjorth,
    "td_psd": td_psd,
    "dwt_subasi": subasi,
    "dwt_rms": lambda x: [
        math.hypot(*band) / math.sqrt(len(band)) for band in pywt.wavedec(x, "db10", level=6)[::-1]
    ],
    "wpt_mav": lambda x: abs(packets(x)).mean(axis=1),
    "wpt_energy": lambda x: (packets(x) ** 2).sum(axis=1) / (packets(x) ** 2).sum(),
}


def test_no_feature_is_without_an_oracle():
    tested_alone = {"mrcp", "sampen_fixed", "correlation", "correlation_d1", "coactivation"}
    assert {*ORACLES, *test_features.ORACLES, *tested_alone} == set(FEATURES.built_in)


@pytest.mark.parametrize("name", ORACLES)
@pytest.mark.parametrize("n", [25, 251, 5000])
def test_each_feature_equals_its_oracle_channel_by_channel(name, n):
    windows = awkward_windows(n)[:-1]  # the oracles divide by zero on silence
    expected = np.hstack([ORACLES[name](x) for x in windows])
    np.testing.assert_allclose(compute(name, windows), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*ORACLES, *test_features.ORACLES, "mrcp", "sampen_fixed"])
@pytest.mark.parametrize("n", [8, 25, 5000])
def test_flat_tiny_and_huge_windows_stay_finite(name, n):
    noise = awkward_windows(n)[0]
    windows = [np.zeros(n), np.full(n, 0.3), 1e-30 * noise, 1e30 * noise]
    assert np.isfinite(compute(name, windows, rate=n / 2)).all()


def test_known_answers():
    noise = np.random.default_rng(0).normal(size=5000)
    assert compute("hemg", 100 * noise).sum() == 5000
    assert compute("mavs", np.full(51, -2.0)) == 0
    assert compute("dasdv", -3.0 * np.arange(50)) == 3
    assert compute("myop", noise) == pytest.approx(2 * stats.norm.sf(THRESHOLD), abs=0.02)
    assert compute("wpt_energy", noise).sum() == pytest.approx(1)
    assert compute("wpt_energy", np.sin(0.05 * np.arange(1000)))[0] > 0.99
    np.testing.assert_allclose(compute("moments", 5 * noise), 5 * compute("moments", noise))


@pytest.mark.parametrize("n", [193, 194, 195, 500])
def test_fixed_sample_entropy_agrees_with_entropyhub(n):
    windows = awkward_windows(n)
    expected = [EntropyHub.SampEn(x, m=2, r=0.2 * SPREAD)[0][2] for x in windows]
    np.testing.assert_allclose(compute("sampen_fixed", windows), expected, atol=1e-12)


def test_td_psd_is_bounded_and_ignores_polarity():
    windows = awkward_windows(250)
    assert np.abs(compute("td_psd", windows)).max() <= 1 + 1e-15
    np.testing.assert_array_equal(compute("td_psd", windows), compute("td_psd", -windows))


def test_mrcp_of_a_dip_at_the_onset():
    times = np.arange(-1000, 250) / 250
    dip = np.where(times < 0, -10 - 4 * times, -10 + 6 * times)
    expected = [-8.75, -8, 0, -10, -4, -10, 6, -10]
    np.testing.assert_allclose(compute("mrcp", dip, 250), expected, atol=0.01)


def test_mrcp_agrees_with_polyfit():
    times, windows = np.arange(-320, 160) / 160, awkward_windows(480)
    before, after = (times >= -1) & (times < 0), times >= 0
    for x, row in zip(windows, compute("mrcp", windows, 160).reshape(-1, 8), strict=True):
        expected = [x[(times >= -0.5) & (times < 0.5)].mean(), x[before].mean()]
        expected += [times[x.argmin()], x.min()]
        expected += [*np.polyfit(times[before], x[before], 1)]
        expected += [*np.polyfit(times[after], x[after], 1)]
        np.testing.assert_allclose(row, expected, atol=1e-9)


def test_mrcp_takes_two_seconds_at_any_rate_and_refuses_less():
    assert len(compute("mrcp", np.ones(round(2 * 173.61)), 173.61)) == 8
    with pytest.raises(InputError, match=r"250 ms.*at least 2000"):
        compute("mrcp", np.ones(250))


def test_the_histograms_bins_come_from_the_calibration():
    levels = learn_levels(np.array([[1.0, 2], [7, 14]]), np.array([0, 1]), 0, 1)
    assert levels.spreads == [5, 10]


def test_levels_without_spreads_load_but_give_no_histogram():
    levels = msgspec.json.decode('{"thresholds": [1], "floors": [1]}', type=Levels)
    with pytest.raises(InputError, match="hemg"):
        Extractor(["hemg"], test_features.framing(50), levels)


@pytest.mark.parametrize("spreads", [[0], [1, 1]])
def test_damaged_spreads_are_refused(spreads):
    with pytest.raises(msgspec.ValidationError, match="spreads"):
        msgspec.convert({"thresholds": [1], "floors": [1], "spreads": spreads}, Levels)


def test_pywavelets_loads_only_for_a_wavelet_feature_and_without_scipy():
    script = """
import sys
from myoctl.dsp.features import Extractor, Framing, Levels
for name in ("td_psd", "wpt_mav"):
    Extractor([name], Framing(1000, 50, 50, (20, 400), 0, []), Levels([1], [1]))
    print("pywt" in sys.modules, "scipy" in sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.splitlines() == ["False False", "True False"]
