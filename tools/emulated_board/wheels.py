"""What the board installs: the dependencies' wheels, this checkout, and the first release.

Compiling is what an emulator is slowest at, so C and bytecode are both compiled here."""

import importlib.util
import marshal
import re
import shutil
import sys
import tempfile
import tomllib
import warnings
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from emulated_board.host import ROOT, Failure, cached, make_disk, run

RELEASE = "adc28ee"  # 0.1.0
CAN_PRECOMPILE = sys.version_info[:2] == (3, 11)  # the board's
PIP = (sys.executable, "-m", "pip")
# Debian 12 has glibc 2.36, and so takes a wheel for that or any earlier one.
PLATFORMS = ["manylinux2014_aarch64", *(f"manylinux_2_{n}_aarch64" for n in range(17, 37))]
# Half of all the files. NumPy imports from its own.
TEST_SUITES = re.compile(r"(scipy|sklearn|pywt|joblib|onnx)/(.*/)?tests?/")
PACKAGED = ("myoctl", "models", "devices", "pyproject.toml", "setup.py", "README.md", "MANIFEST.in")
UNCHECKED_HASH = (1).to_bytes(4, "little")  # PEP 552


def dependencies_disk() -> Path:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    needs = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
    return cached("wheels", (needs, CAN_PRECOMPILE), partial(_download, needs)) / "disk"


def _download(needs: list[str], folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        platforms = [f"--platform={name}" for name in PLATFORMS]
        options = ["--only-binary=:all:", "--python-version=3.11", *platforms]
        run(*PIP, "download", *options, "--dest", scratch, *needs)
        for wheel in list(Path(scratch).glob("*.whl")):
            repack(wheel)
        make_disk(Path(scratch), folder / "disk", "1G")


def repack(wheel: Path) -> None:
    """With its bytecode, without its test suites, and not compressed."""
    draft = wheel.with_suffix(".tmp")
    with zipfile.ZipFile(wheel) as old, zipfile.ZipFile(draft, "w") as new:
        for entry in old.infolist():
            if TEST_SUITES.match(entry.filename):
                continue
            data, entry.compress_type = old.read(entry), zipfile.ZIP_STORED
            new.writestr(entry, data)
            if (
                CAN_PRECOMPILE
                and entry.filename.endswith(".py")
                and "/tests/" not in entry.filename
            ):
                with suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
                    code = marshal.dumps(compile(data, entry.filename, "exec", dont_inherit=True))
                    header = importlib.util.MAGIC_NUMBER + UNCHECKED_HASH + bytes(8)
                    new.writestr(importlib.util.cache_from_source(entry.filename), header + code)
    draft.replace(wheel)


def sources_disk(headers: Path, disk: Path) -> None:
    """The checkouts in `now` and `0.1.0`, and their wheels in `now.dist` and `0.1.0.dist`."""
    with tempfile.TemporaryDirectory(dir=disk.parent) as scratch:
        now, release = Path(scratch, "now"), Path(scratch, "0.1.0")
        listing = run(
            "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT
        )
        for name in filter(lambda name: (ROOT / name).is_file(), listing.split("\0")):
            (now / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, now / name)
        try:
            run("git", "archive", "--prefix=0.1.0/", "-o", f"{release}.tar", RELEASE, cwd=ROOT)
        except Failure:
            raise Failure(
                f"This clone lacks commit {RELEASE}. Try `git fetch --unshallow`."
            ) from None
        run("tar", "-xf", f"{release}.tar", cwd=Path(scratch))
        for tree in (now, release):
            files = sorted(path for name in PACKAGED for path in _files(tree / name))
            key = [(str(path.relative_to(tree)), path.read_bytes()) for path in files]
            built = cached(tree.name, (key, CAN_PRECOMPILE), partial(_cross_build, tree, headers))
            shutil.copytree(built, f"{tree}.dist")
        make_disk(Path(scratch), disk, "256M")


def _files(path: Path) -> list[Path]:
    return [each for each in (path, *path.rglob("*")) if each.is_file()]


def _cross_build(tree: Path, headers: Path, folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        run(
            *(*PIP, "wheel", "--no-deps", "--wheel-dir", folder),
            shutil.copytree(tree, Path(scratch, "source")),
            CC="aarch64-linux-gnu-gcc",
            LDSHARED="aarch64-linux-gnu-gcc -shared",
            CFLAGS=f"-I{headers}/python3.11 -I{headers}",
            _PYTHON_HOST_PLATFORM="linux-aarch64",
        )
    repack(next(folder.glob("*.whl")))
