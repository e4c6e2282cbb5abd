import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from myoctl.drivers.registry import ADDED
from myoctl.dsp.features import FEATURES
from myoctl.recordings.formats import plugged
from myoctl.training.classifiers import CLASSIFIERS
from myoctl.training.fitting import PROJECTIONS


def forget():
    for table in (FEATURES, PROJECTIONS, CLASSIFIERS, ADDED, plugged.ADDED):
        table._loaded.clear()
    plugged._usable.cache_clear()
    for name in [name for name in sys.modules if name.startswith(("lab_", "myoctl_example"))]:
        del sys.modules[name]


@pytest.fixture(scope="session")
def example_site(tmp_path_factory):
    """A folder in which pip has installed the example, with no network."""
    site, source = tmp_path_factory.mktemp("site"), Path(__file__).parents[2] / "examples/plugin"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-cache-dir", *offline]
    subprocess.run([*pip, "--target", site, source], check=True)
    return site


@pytest.fixture
def example(example_site, monkeypatch):
    monkeypatch.syspath_prepend(example_site)
    yield example_site
    forget()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """`install(code, feature="x")` leaves what pip would, with the code's `x` as `lab.x`."""
    (site := tmp_path / "site").mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def install(code, package="lab_one", version="1.0", **parts):
        forget()
        sys.path_importer_cache.pop(str(site), None)
        shutil.rmtree(info := site / f"{package}.dist-info", ignore_errors=True)
        if code is None:
            return
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: {version}\n")
        points = [f"[myoctl.{kind}s]\nlab.{x} = {package}:{x}\n" for kind, x in parts.items()]
        (info / "entry_points.txt").write_text("".join(points))
        (site / f"{package}.py").write_text(f"import numpy as np\n{code}\n")

    yield install
    forget()
