"""A fresh Debian 12 for 64-bit ARM. Its packages are only unpacked, since no ARM program can run
here, so the little that their scripts would have set up is written out below."""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from emulated_board.host import cached, make_disk, run
from emulated_board.wheels import CAN_PRECOMPILE

BASE = (
    "base-files,base-passwd,bash,dash,coreutils,findutils,grep,sed,hostname,util-linux,mount,login,"
    "passwd,sudo,libc-bin,procps,systemd,systemd-sysv,udev,kmod,dbus,busybox-static,"
    "linux-image-arm64,python3"
)
MANUALS = "gcc libc6-dev python3-dev python3-venv"  # the board has no network to fetch them by
MERGED_USR = 'for d in bin sbin lib; do mkdir -p "$1/usr/$d"; ln -s usr/$d "$1/$d"; done'
EARLY_MODULES = ("virtio_pci", "virtio_blk", "virtio_console", "crc32c_generic", "ext4")
INIT = """#!/busybox sh
/busybox mount -t devtmpfs dev /dev
for module in /modules/*; do /busybox insmod $module; done
until [ -e /dev/vdc ]; do /busybox sleep 0.1; done
/busybox mount -t ext4 -o noatime /dev/vda /root
/busybox mount -t ext4 -o ro /dev/vdb /root/mnt/wheels
/busybox mount -t ext4 -o ro /dev/vdc /root/mnt/sources
exec /busybox switch_root /root /lib/systemd/systemd
"""
AGENT = """[Service]
ExecStart=/usr/bin/python3 /mnt/sources/now/tools/emulated_board/agent.py
StandardError=journal+console
Restart=always
"""
APPENDED = {
    "etc/passwd": "owner:*:1000:1000::/home/owner:/bin/bash\n",
    "etc/group": "owner:*:1000:\n",
    "etc/sudoers": "owner ALL=(ALL:ALL) NOPASSWD: ALL\n",
    "etc/hostname": "board\n",
    "etc/hosts": "127.0.0.1 localhost board\n",
    "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    "etc/pip.conf": "[global]\nno-index = yes\nfind-links = /mnt/wheels\n"
    + "[install]\ncompile = no\n" * CAN_PRECOMPILE,
    "etc/systemd/system/agent.service": AGENT,
    "etc/systemd/system/multi-user.target.d/agent.conf": "[Unit]\nWants=agent.service\n",
    **{
        f"etc/pam.d/common-{name}": f"{name.partition('-')[0]} required pam_permit.so\n"
        for name in ("auth", "account", "password", "session", "session-noninteractive")
    },
}


def fresh_system() -> Path:
    """A folder with `disk`, `kernel`, `initrd`, and the C headers in `include`."""
    debian = cached("debian", (BASE, MANUALS), _download)
    recipe = Path(__file__).read_bytes()
    return cached("system", (debian.name, recipe, CAN_PRECOMPILE), partial(_make, debian))


def _download(folder: Path) -> None:
    run(
        "mmdebstrap",
        "--variant=extract",
        "--architectures=arm64",
        f"--include={BASE},{MANUALS.replace(' ', ',')}",
        f"--setup-hook={MERGED_USR}",
        "bookworm",
        folder / "root.tar",
    )


def _make(debian: Path, folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        (root := Path(scratch, "root")).mkdir()
        unused = ["./dev/*", "./usr/share/doc", "./usr/share/man", "./usr/share/locale"]
        excluded = [f"--exclude={pattern}" for pattern in unused]
        run("tar", "-xpf", debian / "root.tar", "--no-same-owner", *excluded, cwd=root)
        _configure(root)
        (kernel,) = root.glob("boot/vmlinuz-*")
        version = kernel.name.removeprefix("vmlinuz-")
        run("depmod", "--basedir", root, version)
        _make_initrd(root, version, Path(scratch, "initrd"), folder / "initrd")
        shutil.copy(kernel, folder / "kernel")
        for headers in ("python3.11", "aarch64-linux-gnu/python3.11"):
            shutil.copytree(root / "usr/include" / headers, folder / "include" / headers)
        make_disk(root, folder / "disk", "4G")


def _configure(root: Path) -> None:
    for name in ("passwd", "group"):
        shutil.copy(root / f"usr/share/base-passwd/{name}.master", root / "etc" / name)
    for name in ("hostname", "resolv.conf"):  # copied from this machine
        (root / "etc" / name).unlink(missing_ok=True)
    (root / "etc/sudoers").chmod(0o640)
    for name, text in APPENDED.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        with (root / name).open("a") as file:
            file.write(text)
    for name in ("mnt/wheels", "mnt/sources", "home/owner", "opt", "var/log/journal"):
        (root / name).mkdir(parents=True, exist_ok=True)
    if CAN_PRECOMPILE:
        library = root / "usr/lib/python3.11"
        run(sys.executable, "-m", "compileall", "-q", "--invalidation-mode=unchecked-hash", library)


def _make_initrd(root: Path, version: str, tree: Path, initrd: Path) -> None:
    for name in ("dev", "root", "modules"):
        (tree / name).mkdir(parents=True)
    needs = run("modprobe", "-d", root, "-S", version, "--show-depends", "-a", *EARLY_MODULES)
    paths = [line.split()[1] for line in needs.splitlines() if line.startswith("insmod")]
    for number, path in enumerate(dict.fromkeys(paths)):
        shutil.copy(path, tree / f"modules/{number:02}.ko")
    shutil.copy(root / "bin/busybox", tree)
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    names = "".join(f"{path.relative_to(tree)}\n" for path in sorted(tree.rglob("*")))
    run("cpio", "--create", "--format=newc", "--owner=0:0", "-O", initrd, cwd=tree, feed=names)
