"""A small real job for each optional library, done through myoctl. tools/check-extras runs this
with the libraries' names, in an empty folder. One that has no job here is only imported."""

import contextlib
import io
import os
import struct
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from http.cookiejar import CookieJar
from importlib import import_module, metadata
from pathlib import Path

import numpy as np

from benchmarks.isolation import isolate

if __name__ == "__main__":  # and not again in a Dask worker, which must reach its scheduler
    isolate()  # before any library starts a thread, which would stay on the network

from myoctl import read_recording, write_recording
from myoctl.cli.main import main
from myoctl.simulation.arm import Arm, record_session

RATE, NAMES = 1000, ["EMG1", "EMG2"]
SIGNAL = np.random.default_rng(0).normal(0, 200, (400, 2)).round()  # µV


def command(line: str) -> None:
    with contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
        status = main(line.split())
    assert not status, f"myoctl {line}\n{said.getvalue()}"


@contextlib.contextmanager
def running(line: str) -> Iterator[Callable[[], str]]:
    """Yields a way to read a line of its output."""
    homes = {"XDG_RUNTIME_DIR": str(Path.cwd()), "XDG_STATE_HOME": str(Path.cwd())}
    arguments, log = [sys.executable, "-m", "myoctl", *line.split()], Path(f"{line.split()[0]}.log")
    with (
        log.open("w") as errors,
        subprocess.Popen(
            arguments, env=os.environ | homes, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            yield lambda: process.stdout.readline().strip() if process.stdout else ""
        except Exception:
            print(log.read_text(), file=sys.stderr)
            raise
        finally:
            process.kill()


def records(device: str, channels: int) -> None:
    command(f"record --device {device} --out live.bdf --seconds 0.2")
    assert read_recording("live.bdf").samples.shape[1] == channels


def reads(path: str) -> None:
    np.testing.assert_allclose(read_recording(path, rate=RATE).samples, SIGNAL, atol=0.1)


def pylsl() -> None:
    with running(f"emulate lsl:extra-{os.getpid()}") as line:
        device, deadline = line(), time.monotonic() + 60
        while not import_module("myoctl.drivers.scan").lsl_streams():
            assert time.monotonic() < deadline, "the emulator's stream is not found"
        records(device, 8)


def brainflow() -> None:
    records("brainflow:synthetic", 16)


def dask() -> None:
    Path("wearer").mkdir()
    for day in (1, 2):
        session = record_session(Arm(4, 500, day=day), ["close", "open", "rest"], 2, 1)
        write_recording(session, f"wearer/day{day}.bdf")
    command(
        "compare wearer --dask local --jobs 1 --features hudgins --projections none "
        "--classifiers lda --protocol frozen --classifier-only"
    )
    assert Path("study/days.csv").read_text().count("\n") > 1


def matplotlib() -> None:
    write_recording(record_session(Arm(2), ["close", "rest"], 1, 0.5), "plotted.bdf")
    command("inspect plotted.bdf --plot plot.png")
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def pyxdf() -> None:
    def chunk(tag: int, body: bytes) -> bytes:
        return struct.pack("<BIHI", 4, len(body) + 6, tag, 1) + body

    header = (
        f"<info><name>arm</name><type>EMG</type><channel_count>2</channel_count><nominal_srate>"
        f"{RATE}</nominal_srate><channel_format>float32</channel_format><desc/></info>"
    )
    rows = b"".join(struct.pack("<Bd2f", 8, 9 + k / RATE, *row) for k, row in enumerate(SIGNAL))
    samples = struct.pack("<BI", 4, len(SIGNAL)) + rows
    Path("x.xdf").write_bytes(b"XDF:" + chunk(2, header.encode()) + chunk(3, samples))
    reads("x.xdf")


def mne() -> None:
    SIGNAL.astype("<i2").tofile("x.eeg")
    Path("x.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=x.eeg\nMarkerFile=x.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=2\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=EMG1,,1,uV\nCh2=EMG2,,1,uV\n"
    )
    Path("x.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=x.eeg\n[Marker Infos]\nMk1=Stimulus,S  1,100,1,0\n"
    )
    reads("x.vhdr")


def wfdb() -> None:
    SIGNAL.astype("<i2").tofile("x.dat")
    signals = "".join(f"x.dat 16 1(0)/uV 16 0 0 0 0 {name}\n" for name in NAMES)
    Path("x.hea").write_text(f"x 2 {RATE} {len(SIGNAL)}\n{signals}")
    reads("x.hea")


def c3d() -> None:
    writer = import_module("c3d").Writer(point_rate=100, analog_rate=RATE)
    writer.set_point_labels(["wrist"])
    writer.set_analog_labels(NAMES)
    writer.add_frames([(np.zeros((1, 5)), rows.T) for rows in SIGNAL.reshape(-1, 10, 2)])
    with Path("x.c3d").open("wb") as file:
        writer.write(file)
    reads("x.c3d")


def bioread() -> None:
    """Revision 38 of BIOPAC's format."""
    data = struct.pack("<hiih4xd", 0, 38, 1894, 2, 1000 / RATE).ljust(1894, b"\0")
    for k, name in enumerate(NAMES):
        fields = 252, k, name.encode(), b"uV", len(SIGNAL), 1.0, 0.0, k, 1
        data += struct.pack("<ih40s22x20siddh140xh", *fields)
    data += struct.pack("<6h", 4, 0, 2, 2, 2, 2) + SIGNAL.astype("<i2").tobytes()
    Path("x.acq").write_bytes(data + bytes(8))
    reads("x.acq")


def openpyxl() -> None:
    book = import_module("openpyxl").Workbook()
    for row in [NAMES, *SIGNAL.tolist()]:
        book.active.append(row)
    book.save("x.xlsx")
    reads("x.xlsx")


def aiohttp() -> None:
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor(CookieJar())
    )
    daemon = "run --model none.onnx --await-model --device sim --publish ipc://decisions"
    with running(f"{daemon} --control control"):
        deadline = time.monotonic() + 60
        while not Path("control").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        with running("console --listen 127.0.0.1:0 --control control") as line:
            link, code = line(), line()
            assert code, "it printed no QR code"
            assert b"<html" in browser.open(link, timeout=60).read()


USES = [aiohttp, bioread, brainflow, c3d, dask, matplotlib, mne, openpyxl, pylsl, pyxdf, wfdb]


def import_all_of(library: str) -> None:
    name = metadata.distribution(library).name
    modules = [top for top, names in metadata.packages_distributions().items() if name in names]
    for module in modules or [library]:
        if module.isidentifier() and module not in ("tests", "test"):
            import_module(module)


if __name__ == "__main__":
    for library in sys.argv[1:]:
        if use := {each.__name__: each for each in USES}.get(library.lower()):
            use()
        else:
            import_all_of(library)
        print(f" {library} {'used' if use else 'imported'};", end="", flush=True)
