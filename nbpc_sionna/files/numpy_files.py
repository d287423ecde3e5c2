"""NumPy's .npy and .npz, without pickle."""

import io
import math
import zipfile
from typing import IO

import numpy as np
from numpy.lib import format as npy

from . import limits
from .arrays import Characters, Leaf, Variables, sparse
from .text import UnknownFormatError

# What `scipy.sparse.save_npz` stores beside "format" and "shape".
_SPARSE = {
    **dict.fromkeys(("csr", "csc", "bsr"), ("data", "indices", "indptr")),
    "coo": ("data", "row", "col"),
    "dia": ("data", "offsets"),
}


def _array(file: IO[bytes], budget: limits.Budget) -> Leaf:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    is_word = dtype.kind in "SU" and shape == () and dtype.itemsize <= 1024
    if dtype.kind not in "biufc" and not is_word:
        return "holds pickled objects, which are never loaded" if dtype.hasobject else "is not numeric"
    budget.spend(math.prod(shape) * dtype.itemsize)
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if is_word:
        return Characters(array.tobytes().replace(b"\0", b"").decode("ascii", "replace"))
    return array


def _sparse(found: Variables, budget: limits.Budget) -> Variables | None:
    layout, shape = found.get("format"), found.get("shape")
    if not isinstance(layout, Characters) or layout.text not in _SPARSE or not isinstance(shape, np.ndarray):
        return None
    if isinstance(coordinates := found.get("coords"), np.ndarray) and coordinates.ndim == 2:
        found = found | dict(zip(("row", "col"), coordinates, strict=False))
    parts = tuple(each for name in _SPARSE[layout.text] if isinstance(each := found.get(name), np.ndarray))
    return {"matrix": sparse(layout.text, shape, parts, budget)}


def read(data: bytes, limit: int) -> Variables:
    budget = limits.Budget(limit)
    if data.startswith(npy.MAGIC_PREFIX):
        return {"array": _array(io.BytesIO(data), budget)}
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_count(len(archive.infolist()))
    limits.Budget(limit).spend(sum(member.file_size for member in archive.infolist()))
    members = {each.filename[:-4]: each for each in archive.infolist() if each.filename.endswith(".npy")}
    if archive.infolist() and not members:
        raise UnknownFormatError("this is a spreadsheet or a ZIP archive: save it as CSV, or unpack it")
    if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members.values()):
        raise ValueError("it is compressed in a way that NumPy does not write")
    found: Variables = {name: _array(archive.open(each), budget) for name, each in members.items()}
    return _sparse(found, budget) or found
