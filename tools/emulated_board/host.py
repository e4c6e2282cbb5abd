"""What the parts that run on this machine share: its tools, and a cache of what is slow to make."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "myoctl/board"
PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
TOOLS = {  # and Debian's package of each
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    "cpio": "cpio",
    "depmod": "kmod",
    "fakeroot": "fakeroot",
    "git": "git",
    "mke2fs": "e2fsprogs",
    "mmdebstrap": "mmdebstrap",
    "qemu-system-aarch64": "qemu-system-arm",
}


class Failure(Exception):
    """What went wrong, and what was seen."""


def check_tools() -> None:
    if missing := [package for tool, package in TOOLS.items() if not shutil.which(tool, path=PATH)]:
        raise Failure(f"Tools are missing. On Debian: sudo apt install {' '.join(missing)}")


def run(*command: object, cwd: Path | None = None, feed: str = "", **env: str) -> str:
    words = list(map(str, command))
    env = os.environ | {"PATH": PATH} | env
    done = subprocess.run(words, cwd=cwd, input=feed, env=env, capture_output=True, text=True)
    if done.returncode:
        raise Failure(f"`{' '.join(words)}` failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def cached(name: str, key: object, make: Callable[[Path], None]) -> Path:
    """A folder that `make` has filled. It appears whole, and replaces those for other keys."""
    folder = CACHE / f"{name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:12]}"
    if not folder.is_dir():
        print(f"Making {folder}", flush=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            (draft := Path(scratch, name)).mkdir()
            make(draft)
            for old in CACHE.glob(f"{name}-*"):
                shutil.rmtree(old)
            draft.rename(folder)
    return folder


def make_disk(tree: Path, disk: Path, size: str) -> None:
    """Sparse. Under fakeroot every file is root's, whoever runs this."""
    disk.unlink(missing_ok=True)
    run(
        "fakeroot", "mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0", "-d", tree, disk, size
    )
