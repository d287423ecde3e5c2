"""MATLAB's v7.3 format: HDF5 behind a 512-byte header, with reversed axes and compound complex numbers."""

import io
import math

import h5py
import numpy as np

from . import limits
from .arrays import NOT_NUMERIC, TOO_LARGE, Characters, Value, Variables, sparse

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


def _attribute(item: h5py.HLObject, name: str) -> object:
    """Only a plain number or a short string is read, for the same reason."""
    if name not in item.attrs:
        return None
    stored = item.attrs.get_id(name)
    is_plain = stored.dtype.kind in "iuS" and stored.dtype.itemsize <= 64 and stored.shape in ((), (1,))
    return np.ravel(item.attrs[name])[0] if is_plain else None


def _sparse(rows: object, fields: Variables, budget: limits.Budget) -> Value:
    """A matrix of zeros has no values and no indices."""
    parts = [fields.get(name, np.zeros(0, int)) for name in (".data", ".ir", ".jc")]
    arrays = tuple(each.ravel() for each in parts if isinstance(each, np.ndarray))
    if len(arrays) < 3 or not isinstance(rows, np.integer):
        return NOT_NUMERIC
    return sparse("csc", (int(rows), len(arrays[2]) - 1), arrays, budget)


def _value(item: h5py.HLObject | None, budget: limits.Budget, members: limits.Budget) -> Value:
    """What structs and cells hold has a budget of its own, so a large one does not spoil the file."""
    is_dataset = isinstance(item, h5py.Dataset)
    if item is None or (is_dataset and (item.is_virtual or item.external or item.shape is None)):
        return NOT_NUMERIC
    chunk = math.prod(item.chunks or ()) if is_dataset else 0
    if is_dataset and _is_numeric(item.dtype):
        budget.spend(max(math.prod(item.shape), chunk) * item.dtype.itemsize)
        array = np.asarray(item[()]).T
        is_text = _attribute(item, "MATLAB_class") == b"char" and array.dtype.kind == "u"
        if _attribute(item, "MATLAB_empty"):  # it holds its shape
            return Characters("") if is_text else np.zeros((0, 0))
        if is_text:
            return Characters.of(array)
        return array["real"] + 1j * array["imag"] if array.dtype.names else array
    if is_dataset and item.dtype.kind == "S" and item.shape == () and item.dtype.itemsize <= 1024:
        return Characters(item[()].decode("ascii", "replace"))
    try:
        if isinstance(item, h5py.Group):
            members.spend_members(len(item))
            inside = {f".{name}": each for name, each in _members(item).items()}
        elif is_dataset and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
            members.spend_members(max(math.prod(item.shape), chunk))
            cells = enumerate(np.ravel(item[()]), 1)
            inside = {f"{{{index}}}": item.file[each] if each else None for index, each in cells}
        else:
            return NOT_NUMERIC
        fields = {key: _value(each, members, members) for key, each in inside.items()}
        rows = _attribute(item, "MATLAB_sparse")
        return fields if rows is None else _sparse(rows, fields, members)
    except (limits.LimitError, RecursionError):
        return TOO_LARGE


def read(data: bytes, limit: int) -> Variables:
    budget, members = limits.Budget(limit), limits.Budget(limit)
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
