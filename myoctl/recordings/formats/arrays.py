"""NumPy's .npy and .npz. Arrays of objects are pickles, and are never loaded."""

import logging
import math
import tokenize
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from myoctl.base.errors import InputError
from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.formats import named_arrays
from myoctl.recordings.formats.mat_file import Variables
from myoctl.recordings.options import ReadOptions, check_expansion
from myoctl.recordings.recording import Recording

log = logging.getLogger(__name__)
NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\3\4"
DAMAGE = (zipfile.BadZipFile, tokenize.TokenError, SyntaxError, RuntimeError, OSError)


def recognises(head: bytes, path: Path) -> bool:
    first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    is_npz = head.startswith(ZIP_MAGIC) and first_member.endswith(b".npy")
    return is_npz or head.startswith(NPY_MAGIC)


def read(path: Path, options: ReadOptions) -> Recording:
    with refusing_damage(path, "NumPy", *DAMAGE), path.open("rb") as file:
        is_npy = file.read(len(NPY_MAGIC)) == NPY_MAGIC
        file.seek(0)
        found = {"array": _array(file, path.stat().st_size, path)} if is_npy else _archive(path)
        variables: Variables = {}
        for name, array in found.items():
            if array is not None:
                variables |= _columns(name, array) if array.dtype.names else {name: array}
        pickled = [name for name, array in found.items() if array is None]
        if pickled and not any(np.size(array) > 1 for array in variables.values()):
            raise InputError(
                f"{path} holds Python objects, and loading those could run code. Save plain "
                "arrays of numbers or text."
            )
        if pickled:
            log.warning("%s: passing over the Python objects in %s.", path, ", ".join(pickled))
        return named_arrays.read(variables, path, options, "NumPy .npy" if is_npy else "NumPy .npz")


def _archive(path: Path) -> dict[str, NDArray[Any] | None]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        check_expansion(path, sum(member.file_size for member in members))
        for member in members:
            # zipfile cannot bound what the other methods unpack to.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(f"{member.filename} is not compressed as NumPy does it")
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = _array(file, member.file_size, path)
    return arrays


def _array(file: IO[bytes], size: int, path: Path) -> NDArray[Any] | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of headers from Python 2 and old names of types
        is_first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        return None
    claimed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if min(shape, default=0) < 0 or not dtype.itemsize:
        raise ValueError("its sizes are impossible")
    if claimed > held:
        # Only where time runs down the rows is a cut row one sample rather than a channel.
        by_sample = shape and shape[0] == max(shape) and not by_column
        if not by_sample or claimed - held > claimed // shape[0]:
            raise ValueError(f"cut short: it holds {held:,} bytes of the {claimed:,} it claims")
        claimed, shape = claimed - claimed // shape[0], (shape[0] - 1, *shape[1:])
        log.warning("%s is cut off in its last row. Using the %d that are whole.", path, shape[0])
    data = bytearray(file.read(claimed))  # so that the samples can be written to
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def _columns(name: str, records: NDArray[Any]) -> Variables:
    """A structured array is a table: its fields of single numbers make the matrix."""
    fields = {field: records[field] for field in records.dtype.names or ()}
    numbers = [key for key, a in fields.items() if a.dtype.kind in "iuf" and a.ndim == 1]
    if not numbers or any(array.ndim > 1 for array in fields.values()):
        return fields
    matrix = np.column_stack([fields.pop(key) for key in numbers])
    return {**fields, name: matrix, f"{name}.columns": np.array(numbers)}
