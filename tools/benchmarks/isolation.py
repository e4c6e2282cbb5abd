"""Keeps tests and benchmarks off the network."""

import ctypes
import fcntl
import os
import socket
import struct
from pathlib import Path

LSL_SETTINGS = Path(__file__).with_name("lsl_loopback.cfg")
CLONE_NEWNET, SIOCSIFFLAGS, IFF_UP = 0x40000000, 0x8914, 1


def isolate() -> None:
    """Confine LSL to loopback and, where allowed, do what `unshare -n` does for this process.

    An LSL outlet listens on every interface whatever its settings, so only that confines it fully.
    """
    # liblsl would pass over a missing file, and fall back on multicast.
    os.environ["LSLAPICFG"] = str(LSL_SETTINGS.resolve(strict=True))
    if ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0:
        with socket.socket() as handle:
            fcntl.ioctl(handle, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
