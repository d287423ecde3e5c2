"""MATLAB's v7.3 format: HDF5 behind a 512-byte header, with reversed axes and compound complex numbers."""

import io
import math

import h5py
import numpy as np

from . import limits
from .variables import NOT_NUMERIC, Value, Variables

_USER_BLOCK = 512
_HEADER = b"MATLAB 7.3 MAT-file, written by nbpc_sionna, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\0\2IM"
_COMPLEX = np.dtype([("real", "<f8"), ("imag", "<f8")])


def _is_numeric(dtype: np.dtype) -> bool:
    """In a damaged file the two parts can overlap, and reading them would corrupt the heap."""
    part = dtype[0] if dtype.names else dtype
    return part.kind in "iufc" and dtype in (part, np.dtype([("real", part), ("imag", part)]))


def _members(group: h5py.Group) -> dict[str, h5py.HLObject | None]:
    """Links are not followed: they could name any other file."""
    limits.check_count(len(group))
    links = {name: group.get(name, getlink=True) for name in group if not name.startswith("#")}
    return {name: group[name] if isinstance(link, h5py.HardLink) else None for name, link in links.items()}


def _value(item: h5py.HLObject | None, budget: limits.Budget, members: limits.Budget) -> Value:
    """What structs and cells hold has a budget of its own, so a large one does not spoil the file."""
    is_dataset = isinstance(item, h5py.Dataset)
    if item is None or (is_dataset and (item.is_virtual or item.external or item.shape is None)):
        return NOT_NUMERIC
    chunk = math.prod(item.chunks or ()) if is_dataset else 0
    if is_dataset and _is_numeric(item.dtype):
        budget.spend(max(math.prod(item.shape), chunk) * item.dtype.itemsize)
        array = np.asarray(item[()]).T
        return array["real"] + 1j * array["imag"] if array.dtype.names else array
    try:
        if isinstance(item, h5py.Group):
            members.spend(limits.MEMBER_BYTES * len(item))
            inside = {f".{name}": each for name, each in _members(item).items()}
        elif is_dataset and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
            members.spend(limits.MEMBER_BYTES * max(math.prod(item.shape), chunk))
            cells = enumerate(np.ravel(item[()]), 1)
            inside = {f"{{{index}}}": item.file[each] if each else None for index, each in cells}
        else:
            return NOT_NUMERIC
        return {key: _value(each, members, members) for key, each in inside.items()}
    except (limits.LimitError, RecursionError):
        return "is too large to search"


def read(data: bytes) -> Variables:
    budget, members = limits.Budget(), limits.Budget()
    with h5py.File(io.BytesIO(data), "r") as file:
        return {name: _value(item, budget, members) for name, item in _members(file).items()}


def encode(arrays: dict[str, np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_USER_BLOCK) as file:
        for name, array in arrays.items():
            stored = np.ascontiguousarray(array.T)
            file[name] = stored.view(_COMPLEX) if np.iscomplexobj(stored) else stored
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    return _HEADER.ljust(_USER_BLOCK, b"\0") + buffer.getvalue()[_USER_BLOCK:]
