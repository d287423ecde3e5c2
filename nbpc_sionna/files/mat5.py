"""MATLAB's v5 format, which `save -v6` and `save -v7` write too.

SciPy's reader, which other libraries wrap, ends the process on a damaged type code and limits no size.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from . import limits
from .arrays import NOT_NUMERIC, TOO_LARGE, Characters, Value, Variables, sparse

_MATRIX, _COMPRESSED = 14, 15
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CELL, _STRUCT, _CHARACTERS, _SPARSE, _NUMBER_CLASSES, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


def _elements(data: memoryview, endian: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each tagged element."""
    while len(data):
        kind, size = struct.unpack_from(endian + "II", data)
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(end, len(data)):
            raise ValueError("an element has the wrong length")
        yield kind, data[start : start + size]
        data = data[end:]


def _characters(kind: int, content: memoryview, shape: list[int], endian: str) -> Value:
    if kind not in _ENCODINGS:
        return NOT_NUMERIC
    order = ("-le" if endian == "<" else "-be") * (_ENCODINGS[kind] in ("utf-16", "utf-32"))
    codes = np.frombuffer(str(content, _ENCODINGS[kind] + order, "replace").encode("utf-16-le"), "<u2")
    is_matrix = len(shape) == 2 and min(shape) > 0 and math.prod(shape) == len(codes)
    return Characters.of(codes.reshape(shape, order="F") if is_matrix else codes)


def _variable(matrix: memoryview, endian: str, members: limits.Budget) -> tuple[str, Value]:
    parts = _elements(matrix, endian)

    def numbers() -> np.ndarray:
        kind, content = next(parts)
        if kind not in _TYPES:
            raise ValueError("unknown type of number")
        return np.frombuffer(content, endian + _TYPES[kind])

    def values() -> np.ndarray:
        return numbers() + 1j * numbers() if flags & _COMPLEX_FLAG else numbers()

    def text() -> str:
        return bytes(next(parts)[1]).decode("latin-1")

    def member() -> Value:
        return _variable(next(parts)[1], endian, members)[1]

    if not len(matrix):
        return "", np.zeros((0, 0))
    flags = int(numbers()[0])
    kind = flags & 0xFF
    shape, name = [] if kind == _OPAQUE else numbers()[:32].tolist(), text()
    if kind in _NUMBER_CLASSES:
        return name, values().reshape(shape, order="F")
    if kind == _CHARACTERS:
        return name, _characters(*next(parts, (1, memoryview(b""))), shape, endian)
    if kind == _SPARSE:
        rows, starts = numbers(), numbers()
        # MATLAB labels the bytes of a logical matrix as doubles.
        entries = np.ones(len(rows), bool) if flags & _LOGICAL_FLAG else values()
        return name, sparse("csc", shape, (entries, rows, starts), members)
    if kind not in (_CELL, _STRUCT):
        return name, NOT_NUMERIC
    indices = range(1, math.prod(shape) + 1)
    try:
        width, names = (int(numbers()[0]), text()) if kind == _STRUCT else (1, "")
        members.spend_members(max(math.prod(shape), 1) * max(len(names) // max(width, 1), 1))
        if kind == _CELL:
            return name, {f"{{{index}}}": member() for index in indices}
        fields = [names[at : at + width].partition("\0")[0] for at in range(0, len(names), width or 1)]
        structs: Variables = {f"({index})": {f".{each}": member() for each in fields} for index in indices}
        return name, structs["(1)"] if len(structs) == 1 else structs
    except (limits.LimitError, RecursionError):
        return name, TOO_LARGE


def read(data: bytes, limit: int) -> Variables:
    budget, members = limits.Budget(limit), limits.Budget(limit)
    endian = "<" if data[126:128] == b"IM" else ">"
    found: Variables = {}
    for count, (kind, content) in enumerate(_elements(memoryview(data)[128:], endian), 1):
        limits.check_count(count)
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            kind, size = struct.unpack(endian + "II", inflater.decompress(content, 8))
            budget.spend(size)
            content = memoryview(inflater.decompress(inflater.unconsumed_tail, size + 8))[:size]
            if not inflater.eof:
                raise ValueError("a compressed variable has the wrong length")
        if kind == _MATRIX:
            found.update([_variable(content, endian, members)])
    found.pop("", None)  # the data of objects
    return found


def encode(arrays: dict[str, np.ndarray]) -> bytes:
    import scipy.io

    scipy.io.savemat(buffer := io.BytesIO(), arrays, do_compression=True)
    return buffer.getvalue()
