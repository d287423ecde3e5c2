"""NumPy's .npy and .npz, without pickle."""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from . import limits
from .variables import Variables


def _array(file: IO[bytes], budget: limits.Budget) -> np.ndarray | str:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.kind not in "iufc":
        return "holds pickled objects, which are never loaded" if dtype.hasobject else "is not numeric"
    budget.spend(math.prod(shape) * dtype.itemsize)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def read(data: bytes) -> Variables:
    budget = limits.Budget()
    if data.startswith(npy.MAGIC_PREFIX):
        return {"points": _array(io.BytesIO(data), budget)}
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_count(len(archive.infolist()))
    limits.Budget().spend(sum(member.file_size for member in archive.infolist()))
    members = {each.filename[:-4]: each for each in archive.infolist() if each.filename.endswith(".npy")}
    if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members.values()):
        raise ValueError("it is compressed in a way that NumPy does not write")
    return {name: _array(archive.open(each), budget) for name, each in members.items()}
