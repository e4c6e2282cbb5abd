"""Whether freed memory goes back to the system. `tools/bench endurance` measures the daemon's."""

import platform
import subprocess
import sys

import pytest

# In a process of its own, since the setting lasts. The flag says that a block has its own pages.
AFTER_A_LARGE_BLOCK = """
import ctypes, sys
from myoctl.daemon import heap
libc = ctypes.CDLL(None)
libc.malloc.restype = ctypes.c_void_p
if sys.argv[1] == "fixed":
    heap.fix_thresholds()
libc.free(ctypes.c_void_p(libc.malloc(8 << 20)))
size_and_flags = ctypes.c_size_t.from_address(libc.malloc(4 << 20) - ctypes.sizeof(ctypes.c_size_t))
print(bool(size_and_flags.value & 2))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the thresholds are glibc's")
@pytest.mark.parametrize(("thresholds", "apart"), [("fixed", "True"), ("left alone", "False")])
def test_a_large_block_does_not_bring_later_ones_into_the_heap(thresholds, apart):
    command = [sys.executable, "-c", AFTER_A_LARGE_BLOCK, thresholds]
    assert subprocess.check_output(command, text=True).strip() == apart
