"""The kernels, cross-compiled and run under an emulator, against this machine's extension."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from myoctl.dsp.compiled import kernels
from tests.dsp.calls import NAMES, SOURCES, copied, real_calls
from tests.dsp.windows import awkward_windows

TABLE = re.findall(r"X\((\w+), (\d+), ", (SOURCES / "call.h").read_text())
SOS = signal.butter(2, [20, 400], "band", fs=1000, output="sos")
CPUS = {
    "NEON": (["aarch64-linux-gnu-gcc"], ["qemu-aarch64", "-cpu", "cortex-a53"]),
    # The usual build, which must find at run time that this CPU has no AVX2, or no AVX-512.
    "SSE2": (["x86_64-linux-gnu-gcc"], ["qemu-x86_64", "-cpu", "core2duo"]),
    "AVX2": (["x86_64-linux-gnu-gcc"], ["qemu-x86_64", "-cpu", "Haswell"]),
    "no vector unit known": (["aarch64-linux-gnu-gcc", "-U__ARM_NEON"], ["qemu-aarch64"]),
}


@pytest.fixture(scope="module", params=CPUS)
def command(request, tmp_path_factory):
    compiler, emulator = CPUS[request.param]
    if not (shutil.which(compiler[0]) and shutil.which(emulator[0])):
        pytest.skip(f"needs {compiler[0]} and {emulator[0]} (see docs/development.md)")
    program = tmp_path_factory.mktemp("kernels") / "run"
    sources = [path for path in SOURCES.glob("*.c") if path.name != "module.c"]
    sources.append(Path(__file__).with_name("run_jobs.c"))
    flags = [f"@{SOURCES}/flags", f"-I{SOURCES}", "-static", "-Wall", "-Wextra", "-Werror"]
    subprocess.run([*compiler, *flags, *sources, "-lm", "-o", program], check=True)
    return [*emulator, program]


def there_and_here(command, calls):
    """What each (name, arguments) writes and gives, on the other CPU and on this one."""
    given, ours = [], []
    for name, arguments in calls:
        index = [each for each, _ in TABLE].index(name)
        given.append([index])
        for each in arguments:
            shape = [(*each.shape, 1)[:2]] if isinstance(each, np.ndarray) else []
            given += [*shape, np.ravel(each)]
        arguments = copied(arguments)
        results = getattr(kernels, name)(*arguments) or ()
        arrays = [each.ravel() for each in arguments if isinstance(each, np.ndarray)]
        ours.append(np.concatenate([*arrays[int(TABLE[index][1]) :], results]))
    sent = np.concatenate(given, dtype=float).tobytes()
    output = subprocess.run(command, input=sent, capture_output=True, check=True).stdout
    theirs = np.split(np.frombuffer(output), np.cumsum([len(each) for each in ours])[:-1])
    return zip([name for name, _ in calls], theirs, ours, strict=True)


def awkward_calls(n):
    x = awkward_windows(n)
    rows = len(x)
    return [
        ("sos_filter", [x, SOS, np.zeros((rows, 4)), np.zeros((rows, n))]),
        ("raw_statistics", [x, np.zeros((rows, 3))]),
        ("time_features", [x, np.full(rows, 0.5), np.zeros((rows, 8))]),
        ("burg", [x, np.zeros((rows, 6))]),
        ("entropies", [x, np.zeros((rows, 2))]),
        ("entropies", [x, np.zeros((rows, 1))]),
        ("spectral_features", [x**2, np.arange(float(n)), np.zeros((rows, 3))]),
    ]


@pytest.mark.slow("an emulated CPU")
def test_another_cpu_gives_the_same_results(command):
    assert sorted(name for name, _ in TABLE) == NAMES
    calls = [call for n in (9, 50, 251, 500, 512, 513, 1030) for call in awkward_calls(n)]
    calls += [(name, arguments) for name, each in real_calls().items() for arguments in each]
    for name, theirs, ours in there_and_here(command, calls):
        # Sums are added in another order. One match more or less would move an entropy by 1e-6.
        np.testing.assert_allclose(theirs, ours, rtol=1e-10, atol=1e-11, err_msg=name)
        if name in (
            "sos_filter",
            "raw_statistics",
            "mains",
            "whiten",
            "waves",
            "turned_squares",
            "residuals",
        ):
            np.testing.assert_array_equal(theirs, ours, err_msg=name)
        if name == "time_features":  # its counts
            np.testing.assert_array_equal(*(each.reshape(-1, 8)[:, 4:7] for each in (theirs, ours)))


@pytest.mark.parametrize("command", ["NEON"], indirect=True)
@pytest.mark.slow("an emulated CPU")
def test_the_neon_build_is_vectorised(command):
    jobs = ["texture", "correlations", "attribute", "whiten", "turned_squares", "turned_products"]
    for name in ("sos_filter", "time_features", "burg", *(f"{job}_job" for job in jobs)):
        listing = ["aarch64-linux-gnu-objdump", f"--disassemble={name}", command[-1]]
        code = subprocess.run(listing, capture_output=True, text=True, check=True).stdout
        assert re.search(r"fmul\s+v\d+\.2d", code), name
        assert not re.search(r"fmla|fmadd", code), name
