"""The kernels, cross-compiled and run under an emulator, against this machine's extension."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from myoctl.dsp.compiled import kernels
from tests.dsp.windows import awkward_windows

SOURCES = Path(__file__).parents[2] / "myoctl/dsp/c"
SOS = signal.butter(2, [20, 400], "band", fs=1000, output="sos")
CPUS = {
    "NEON": (["aarch64-linux-gnu-gcc"], ["qemu-aarch64", "-cpu", "cortex-a53"]),
    # The usual build, which must find at run time that this CPU has no AVX2.
    "SSE2": (["x86_64-linux-gnu-gcc"], ["qemu-x86_64", "-cpu", "core2duo"]),
    "no vector unit known": (["aarch64-linux-gnu-gcc", "-U__ARM_NEON"], ["qemu-aarch64"]),
}


@pytest.fixture(scope="module", params=CPUS)
def command(request, tmp_path_factory):
    compiler, emulator = CPUS[request.param]
    if not (shutil.which(compiler[0]) and shutil.which(emulator[0])):
        pytest.skip(f"needs {compiler[0]} and {emulator[0]} (see docs/development.md)")
    program = tmp_path_factory.mktemp("kernels") / "run"
    sources = [path for path in SOURCES.glob("*.c") if path.name != "module.c"]
    sources.append(Path(__file__).with_name("run_kernels.c"))
    flags = [f"@{SOURCES}/flags", f"-I{SOURCES}", "-static", "-Wall", "-Wextra", "-Werror"]
    subprocess.run([*compiler, *flags, *sources, "-lm", "-o", program], check=True)
    return [*emulator, program]


def native(windows):
    rows, n = windows.shape
    results = [np.empty((rows, width)) for width in (n, 3, 8, 6, 2, 3)]
    kernels.sos_filter(windows, SOS, np.zeros((rows, 4)), results[0])
    kernels.raw_statistics(windows, results[1])
    kernels.time_features(windows, np.full(rows, 0.5), results[2])
    kernels.burg(windows, results[3])
    kernels.entropies(windows, results[4])
    kernels.spectral_features(windows**2, np.arange(float(n)), results[5])
    return np.hstack(results)


def test_another_cpu_gives_the_same_results(command):
    for n in (9, 50, 251, 500, 512, 513, 1030):
        windows = awkward_windows(n)
        given = np.concatenate([[n], SOS.ravel(), windows.ravel()]).tobytes()
        output = subprocess.run(command, input=given, capture_output=True, check=True).stdout
        theirs, ours = np.frombuffer(output).reshape(len(windows), -1), native(windows)
        counts = [*range(n + 3), n + 7, n + 8, n + 9]  # and the filter: bit for bit
        np.testing.assert_array_equal(theirs[:, counts], ours[:, counts])
        # Sums are added in another order. One match more or less would move an entropy by 1e-6.
        np.testing.assert_allclose(theirs, ours, rtol=1e-10, atol=1e-11)
