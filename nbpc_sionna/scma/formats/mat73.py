"""MATLAB's v7.3 format: HDF5 behind a 512-byte header, with reversed axes and compound complex numbers."""

import io
import math

import h5py
import numpy as np

from . import limits
from .variables import NOT_NUMERIC, Variables, damaged

_USER_BLOCK = 512
_HEADER = b"MATLAB 7.3 MAT-file, written by nbpc_sionna, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\0\2IM"
_COMPLEX = np.dtype([("real", "<f8"), ("imag", "<f8")])


def recognises(data: bytes) -> bool:
    return data[124:128] in (b"\0\2IM", b"\2\0MI")


def _numeric_dataset(file: h5py.File, name: str) -> h5py.Dataset | None:
    """Links and external storage are not followed: they could name any other file."""
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        return None
    item = file[name]
    if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external or item.shape is None:
        return None
    parts = [item.dtype[part] for part in _COMPLEX.names or ()] if item.dtype.names == _COMPLEX.names else []
    return item if all(dtype.kind in "iufc" for dtype in parts or [item.dtype]) else None


def read(data: bytes) -> Variables:
    found: Variables = {}
    budget = limits.Budget()
    with damaged("MATLAB"):
        file = h5py.File(io.BytesIO(data), "r")
    with file:
        with damaged("MATLAB"):
            count = len(file)
        limits.check_count(count)
        with damaged("MATLAB"):
            datasets = {name: _numeric_dataset(file, name) for name in file if not name.startswith("#")}
            size = sum(
                max(math.prod(dataset.shape), math.prod(dataset.chunks or ())) * dataset.dtype.itemsize
                for dataset in datasets.values()
                if dataset is not None
            )
        budget.spend(size)
        with damaged("MATLAB"):
            for name, dataset in datasets.items():
                if dataset is None:
                    found[name] = NOT_NUMERIC
                else:
                    array = np.asarray(dataset[()]).T
                    found[name] = array["real"] + 1j * array["imag"] if array.dtype.names else array
    return found


def encode(arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_USER_BLOCK) as file:
        for name, array in arrays.items():
            stored = np.ascontiguousarray(array.T)
            file[name] = stored.view(_COMPLEX) if np.iscomplexobj(stored) else stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    return _HEADER.ljust(_USER_BLOCK, b"\0") + buffer.getvalue()[_USER_BLOCK:]
