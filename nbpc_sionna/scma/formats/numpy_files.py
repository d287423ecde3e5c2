"""NumPy's .npy and .npz, without pickle."""

import io
import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from . import limits
from .variables import Variables, damaged


def recognises(data: bytes) -> bool:
    return data.startswith((npy.MAGIC_PREFIX, b"PK\x03\x04", b"PK\x05\x06"))


def _array(file: IO[bytes], budget: limits.Budget) -> np.ndarray | str:
    with damaged("NumPy"):
        read_header = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.kind not in "iufc":
        return "holds pickled objects, which are never loaded" if dtype.hasobject else "is not numeric"
    budget.spend(math.prod(shape) * dtype.itemsize)
    with damaged("NumPy"):
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def read(data: bytes) -> Variables:
    budget = limits.Budget()
    if data.startswith(npy.MAGIC_PREFIX):
        return {"points": _array(io.BytesIO(data), budget)}
    with damaged("NumPy"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_count(len(archive.infolist()))
    limits.Budget().spend(sum(member.file_size for member in archive.infolist()))
    found: Variables = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError(f"{member.filename!r} is compressed in a way that NumPy does not write")
            with damaged("NumPy"):
                file = archive.open(member)
            with file:
                found[member.filename.removesuffix(".npy")] = _array(file, budget)
    return found


def encode_npy(array: np.ndarray) -> bytes:
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def encode_npz(arrays: dict[str, Any]) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()
