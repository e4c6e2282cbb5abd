"""The compiled kernels. There is no slow path to fall back on."""

try:
    from myoctl.dsp import _kernels as kernels
except ImportError as error:
    raise ImportError(
        f"myoctl's compiled kernels are missing ({error}). "
        "Install myoctl with pip, on a machine that has a C compiler and Python's headers."
    ) from error

__all__ = ["kernels"]
