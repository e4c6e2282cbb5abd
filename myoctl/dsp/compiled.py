"""The compiled kernels. There is no slow path to fall back on."""

from collections.abc import Callable
from typing import TypeVar

from myoctl.base.arrays import Floats

Result = TypeVar("Result")
VERSION = 5  # as in c/call.h

try:
    from myoctl.dsp import _kernels as kernels
except ImportError as error:
    raise ImportError(
        f"myoctl's compiled kernels are missing ({error}). "
        "Install myoctl with pip, on a machine that has a C compiler and Python's headers."
    ) from error

if getattr(kernels, "VERSION", 1) != VERSION:
    raise ImportError(
        f"myoctl's compiled kernels ({kernels.__file__}) were built from other sources than these. "
        "Build them again: run `pip install -e .` at the top of the repository."
    )

__all__ = ["bind", "kernels"]


def bind(kernel: Callable[..., Result], **fixed: Floats | float) -> Callable[..., Result]:
    """The kernel as a function of the arguments that are not named here, in their own order.

    It holds the named arrays, so they must be changed in place and never replaced. That saves
    unpacking them at each call, which costs more than a small sum does.
    """
    names = (kernel.__doc__ or "").split()
    if unknown := fixed.keys() - names:
        raise TypeError(f"{kernel.__name__} takes {names}, and no {sorted(unknown)}")
    return kernels.bind(kernel, *(fixed.get(name, ...) for name in names))
