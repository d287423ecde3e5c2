"""MATLAB's v5 format, which `save -v6` and `save -v7` write too.

SciPy neither limits what a file expands to nor checks its type codes, and it trips over the objects in saved
workspaces. So it is handed one plain numeric variable at a time.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from itertools import islice

import numpy as np
import scipy.io

from . import limits
from .variables import NOT_NUMERIC, Variables, damaged

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_NUMBER_CLASSES = range(6, 16)
_OPAQUE_CLASS = 17
_COMPLEX_FLAG = 0x800


def recognises(data: bytes) -> bool:
    return data[124:_HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI")


def _elements(data: memoryview, endian: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each tagged element."""
    while len(data):
        kind, size = struct.unpack_from(endian + "II", data) if len(data) >= 8 else (0, 8)
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(end, len(data)):
            raise ValueError("the MATLAB file is cut short or damaged")
        yield kind, data[start : start + size]
        data = data[end:]


def _variable(header: bytes, matrix: memoryview, endian: str) -> tuple[str, np.ndarray | str]:
    parts = list(islice(_elements(matrix, endian), 5))
    (flags, _) = struct.unpack(endian + "II", parts[0][1])
    name = bytes(parts[1 if flags & 0xFF == _OPAQUE_CLASS else 2][1]).decode("latin-1")
    if not name or flags & 0xFF not in _NUMBER_CLASSES:
        return name, NOT_NUMERIC
    types = [kind for kind, _ in parts[3:]]
    if len(types) != 1 + bool(flags & _COMPLEX_FLAG) or not _NUMBER_TYPES.issuperset(types):
        raise ValueError(f"{name!r} has an unknown type of number")
    alone = header + struct.pack(endian + "II", _MATRIX, len(matrix)) + matrix
    return name, scipy.io.loadmat(io.BytesIO(alone))[name]


def read(data: bytes) -> Variables:
    header, budget = data[:_HEADER_BYTES], limits.Budget()
    endian = "<" if header.endswith(b"IM") else ">"
    found: Variables = {}
    for count, (kind, content) in enumerate(_elements(memoryview(data)[_HEADER_BYTES:], endian), 1):
        limits.check_count(count)
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            with damaged("MATLAB"):
                kind, size = struct.unpack(endian + "II", inflater.decompress(content, 8))
            budget.spend(size)
            with damaged("MATLAB"):
                content = memoryview(inflater.decompress(inflater.unconsumed_tail, size + 8))[:size]
                if not inflater.eof:
                    raise ValueError("a compressed variable has the wrong length")
        if kind == _MATRIX and len(content):
            with damaged("MATLAB"):
                name, value = _variable(header, content, endian)
            if name:
                found[name] = value
    return found


def encode(arrays: dict[str, np.ndarray]) -> bytes:
    scipy.io.savemat(buffer := io.BytesIO(), arrays, do_compression=True)
    return buffer.getvalue()
