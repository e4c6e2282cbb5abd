"""The extension with odd shapes, strides and values. tools/sanitize runs these under ASan too."""

import ast
import contextlib
import importlib
import sys

import numpy as np
import pytest
from scipy import fft, signal

from myoctl.dsp import compiled, definitions
from myoctl.dsp.compiled import kernels
from myoctl.dsp.health import row_digests
from myoctl.dsp.spectrum import periodogram
from tests.dsp.calls import NAMES, SOURCES, copied, real_calls

SOS = signal.butter(3, [20, 400], "band", fs=1000, output="sos")
# The fewest samples that each takes, and its other arguments for (rows, n) samples.
KERNELS = {
    "sos_filter": (0, lambda rows, n: [SOS, np.zeros((rows, 6)), np.empty((rows, n))]),
    "raw_statistics": (1, lambda rows, n: [np.empty((rows, 3))]),
    "time_features": (3, lambda rows, n: [np.ones(rows), np.empty((rows, 8))]),
    "spectral_features": (2, lambda rows, n: [np.arange(float(n)), np.empty((rows, 3))]),
    "burg": (5, lambda rows, n: [np.empty((rows, 4))]),
    "entropies": (4, lambda rows, n: [np.empty((rows, 2))]),
}


def run(name, x):
    others = KERNELS[name][1](*x.shape)
    getattr(kernels, name)(x, *others)
    return others[-1]


@pytest.mark.parametrize("name", KERNELS)
def test_any_shape_is_refused_or_done_row_by_row(name):
    random = np.random.default_rng(0)
    for n in [*range(20), 63, 64, 65, 511, 513]:
        for rows in (0, 1, 7, 9, 17):
            x = random.normal(size=(rows, n))
            if n < KERNELS[name][0]:
                with pytest.raises(ValueError, match="shapes"):
                    run(name, x)
                continue
            together = run(name, x)
            for row in range(rows):
                np.testing.assert_array_equal(together[row], run(name, x[[row]])[0])


@pytest.mark.parametrize("name", KERNELS)
def test_rows_may_lie_anywhere(name):
    x = np.random.default_rng(0).normal(size=(9, 101))
    for view in (x[::-1], x[::2, 1:-3], np.broadcast_to(x[0], (3, 101))):
        np.testing.assert_array_equal(run(name, view), run(name, view.copy()))


@pytest.mark.parametrize("name", KERNELS)
def test_arrays_that_would_be_misread_are_refused(name):
    x = np.ones((2, 20))
    unaligned = np.frombuffer(bytes(321), offset=1).reshape(2, 20)
    strided = [np.asfortranarray(x), np.ones((2, 40))[:, ::2], x[:, ::-1], unaligned]
    retyped = [x.astype(kind) for kind in ("f4", ">f8", "i8")]
    for wrong in [*strided, *retyped, np.ones((3, 20)), x[None], np.float64(1), 1.0, None]:
        with pytest.raises((ValueError, TypeError)):
            getattr(kernels, name)(wrong, *KERNELS[name][1](2, 20))
    *others, out = KERNELS[name][1](2, 20)
    frozen = out.copy()
    frozen.flags.writeable = False
    for wrong in ([out[:1]], [frozen], [], [out, out]):
        with pytest.raises(ValueError, match=r"shapes|read-only|number"):
            getattr(kernels, name)(x, *others, *wrong)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1.7e308, 1e150, 5e-324])
def test_a_wild_value_stays_in_its_own_row(name, value):
    clean = np.random.default_rng(0).normal(size=(3, 50))
    for places in ([0], [49], [7, 8, 30], slice(None)):
        x = clean.copy()
        x[1, places] = value
        result = run(name, x)
        np.testing.assert_array_equal(result[::2], run(name, clean)[::2])
        if name in ("raw_statistics", "entropies") and not np.isfinite(value):
            assert np.isnan(result[1, 0])


def test_the_filter_equals_scipy_across_blocks():
    x = np.random.default_rng(0).normal(size=(11, 300))
    state, y = np.zeros((11, 6)), np.empty_like(x)
    for block in (slice(0, 1), slice(1, 130), slice(130, 300)):
        kernels.sos_filter(x[:, block], SOS, state, y[:, block])
    np.testing.assert_allclose(y, signal.sosfilt(SOS, x), atol=1e-12)


def test_entropies_equal_their_definitions_on_any_distribution():
    random = np.random.default_rng(0)
    for _ in range(150):
        n = random.choice([*range(4, 40), 127, 250])
        x = random.standard_t(random.choice([0.3, 1, 30]), n).round(random.choice([0, 1, 12]))
        x = random.choice([1e-150, 1e-6, 1, 1e100]) * (np.sort(x)[::-1] if n % 3 == 0 else x)
        expected = definitions.sample_entropy(x), definitions.approximate_entropy(x)
        np.testing.assert_allclose(run("entropies", x[None].copy())[0], expected, atol=1e-12)
        kernels.entropies(x[None].copy(), alone := np.empty(1))
        np.testing.assert_allclose(alone, expected[0], atol=1e-12)


@pytest.mark.parametrize("n", [*range(1, 33), 50, 251, 300, 500, 512, 1926, 2000])
def test_the_periodogram_equals_scipys_transform_at_any_length(n):
    random = np.random.default_rng(0)
    x, weights, power = (
        random.normal(size=(5, n)),
        random.random(n // 2 + 1),
        np.empty((5, n // 2 + 1)),
    )
    x[1], x[2] = 0, np.nan  # neither reaches its neighbours
    periodogram(n, weights)(x, power)
    np.testing.assert_allclose(power, weights * np.abs(fft.rfft(x)) ** 2, rtol=1e-9, atol=1e-12)
    assert not power[1].any()


def test_a_digest_is_a_weighted_sum_of_what_is_finite():
    x = np.random.default_rng(0).normal(size=(9, 5))
    x[2, 1], x[3, 4] = np.nan, -np.inf
    expected = np.where(np.isfinite(x), x, 0) @ np.sqrt(np.arange(5) + np.pi)
    np.testing.assert_allclose(row_digests(np.asfortranarray(x)), expected)


def misshapen(argument):
    if not isinstance(argument, np.ndarray):
        return [-2, -1, 0, 0.5, 1e6, 1e300, np.inf, np.nan]
    parts = [argument[1:], argument[:0], argument[..., 1:], argument[..., :0], argument.ravel()]
    wild = [np.full_like(argument, value) for value in (0, -1, 1e300, np.inf, np.nan)]
    return [*copied(parts), np.concatenate([argument, argument]), argument.copy()[::-1], *wild]


@pytest.mark.parametrize("name", NAMES)
def test_no_argument_takes_a_kernel_outside_its_arrays(name):
    """ASan sees a stray read or write. Without it, the margins round each array show a write."""
    arguments, kernel = real_calls()[name][-1], getattr(kernels, name)
    for index, argument in enumerate(arguments):
        for wrong in misshapen(argument):
            given = [*copied(arguments[:index]), wrong, *copied(arguments[index + 1 :])]
            with contextlib.suppress(ValueError):
                kernel(*given)
            arrays = [each for each in given if isinstance(each, np.ndarray)]
            padded = [np.pad(each, 1, constant_values=7) for each in arrays]
            inner = [each[(slice(1, -1),) * each.ndim] for each in padded]
            with contextlib.suppress(ValueError):
                kernel(*inner, *given[len(arrays) :])
            for each in inner:
                each[...] = 7
            assert all((each == 7).all() for each in padded)


def test_a_bound_kernel_takes_what_was_left_open_and_sees_changes_to_the_rest():
    x, thresholds = np.random.default_rng(0).normal(size=(3, 40)), np.zeros(3)
    bound, out = compiled.bind(kernels.time_features, thresholds=thresholds), np.empty((3, 8))
    thresholds[:] = 1
    bound(x, out)
    np.testing.assert_array_equal(out, run("time_features", x))
    for wrong in ([x], [x, out, out], [x[:2], out], [None, out]):
        with pytest.raises((ValueError, TypeError)):
            bound(*wrong)


def test_kernels_are_bound_by_the_names_of_their_signatures():
    stub = ast.parse((SOURCES.parent / "_kernels.pyi").read_text())
    declared = {
        each.name: [argument.arg for argument in each.args.posonlyargs]
        for each in stub.body
        if isinstance(each, ast.FunctionDef) and each.name != "bind"
    }
    assert {name: getattr(kernels, name).__doc__.split() for name in NAMES} == declared
    with pytest.raises(TypeError, match="threshold"):
        compiled.bind(kernels.time_features, threshold=np.zeros(3))


def test_binding_holds_an_array_for_as_long_as_it_is_needed_and_no_longer():
    x = np.ones((2, 9))
    before = sys.getrefcount(x)
    bound = kernels.bind(kernels.raw_statistics, x, ...)
    assert sys.getrefcount(x) == before + 1
    del bound
    for wrong in ([], [print, x], [kernels.bind], [kernels.burg, x], [kernels.burg, x, x.T]):
        with pytest.raises((ValueError, TypeError)):
            kernels.bind(*wrong)
    del wrong
    assert sys.getrefcount(x) == before


def test_an_extension_from_other_sources_is_refused_with_the_remedy(monkeypatch):
    assert f"KERNELS_VERSION = {compiled.VERSION} " in (SOURCES / "call.h").read_text()
    monkeypatch.delattr(kernels, "VERSION")
    with pytest.raises(ImportError, match=r"other sources.*pip install"):
        importlib.reload(compiled)
