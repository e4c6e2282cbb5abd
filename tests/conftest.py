import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from benchmarks.isolation import isolate

isolate()
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
pytest.register_assert_rewrite("tests.helpers", "tests.running")

from myoctl.base.wording import on_command_line, speaking  # noqa: E402
from myoctl.model.file import read_model  # noqa: E402
from myoctl.recordings.edf_writer import write_recording  # noqa: E402
from myoctl.simulation.arm import Arm, record_session  # noqa: E402
from tests.helpers import CLASSES, Processes, cli, trained  # noqa: E402
from tests.running import Daemon  # noqa: E402


@pytest.fixture(autouse=True)
def own_environment():
    """No test leaves a variable to the next, as a Dask cluster would its MALLOC_TRIM_THRESHOLD_."""
    before = dict(os.environ)
    yield
    for name in os.environ.keys() - before.keys():
        del os.environ[name]
    os.environ.update(before.items() - os.environ.items())


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("MYOCTL_DATA")
    if not folder:
        pytest.skip("needs real recordings: set MYOCTL_DATA (see docs/data.md)")
    return Path(folder)


@pytest.fixture(scope="session")
def day1():
    return record_session(Arm(day=1), CLASSES, repetitions=3, hold_s=2)


@pytest.fixture(scope="session")
def day2():
    return record_session(Arm(day=2), CLASSES, repetitions=1, hold_s=1)


@pytest.fixture(scope="session")
def files(tmp_path_factory, day1, day2):
    """A folder with day1.bdf, day2.bdf and model.onnx. Tests must not change it."""
    folder = tmp_path_factory.mktemp("files")
    write_recording(day1, folder / "day1.bdf")
    write_recording(day2, folder / "day2.bdf")
    (folder / "model.onnx").write_bytes(trained(day1).data)
    return folder


@pytest.fixture(scope="session")
def model(files):
    return read_model(files / "model.onnx")


@pytest.fixture(scope="session")
def ring_model():
    return trained(record_session(Arm(day=1), repetitions=3, hold_s=2), "armband").model


@pytest.fixture
def start(tmp_path):
    """Starts `myoctl` commands in the background, and kills what is left of them."""
    with Processes(tmp_path) as processes:
        yield processes.start


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A command in this process, which saves the seconds that training's libraries take to load."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("myoctl.calibration.protocol.STALL_S", 1e9)  # however busy the machine
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield cli
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def daemon(start, files, tmp_path):
    shutil.copy(files / "model.onnx", tmp_path)
    with tempfile.TemporaryDirectory() as short:
        daemon = Daemon(start, tmp_path, Path(short) / "control")
        with daemon.subscriber:
            yield daemon


@pytest.fixture(scope="session")
def fuzz_rounds():
    return int(os.environ.get("MYOCTL_FUZZ_ROUNDS", "200"))


@pytest.fixture
def terminal_wording():
    """Messages name flags, as they do while a command runs."""
    with speaking(on_command_line):
        yield
