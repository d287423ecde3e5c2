"""Telling a matrix file's layout from its content."""

import dataclasses
import re

import numpy as np

from ...files.tables import Table
from .. import code_files
from . import alist
from .matrix import Matrix, of_array, of_shifts


def read(source: code_files.Path, as_exponents: bool, lifting: int | None) -> Matrix:
    """With a `lifting`, the file must be a table of shifts."""
    found, name = code_files.read(source, "matrix", lambda shape: len(shape) == 2 and min(shape) > 1)
    if isinstance(found, Table):
        return _of_rows(_digits(found) or found.integers(), as_exponents, lifting)
    matrix = of_array(found, as_exponents) if lifting is None else of_shifts(found, lifting)
    return dataclasses.replace(matrix, layout=f"{matrix.layout}, in the variable {name!r}")


def _digits(table: Table) -> list[np.ndarray]:
    """The rows, if they are written with no separators, such as 0101001."""
    words = [row.text.strip() for row in table.rows]
    if not all(re.fullmatch("[01]{2,}", word) for word in words):
        return []
    return [np.frombuffer(word.encode(), np.uint8).astype(int) - ord("0") for word in words]


def _of_rows(rows: list[np.ndarray], as_exponents: bool, lifting: int | None) -> Matrix:
    if not rows:
        raise ValueError("it has no rows of numbers")
    lengths = [len(row) for row in rows]
    is_plain = len(set(lengths)) == 1
    if not (is_plain and lifting is None and min(map(np.min, rows)) >= 0) and (matrix := _qc(rows, lifting)):
        return matrix
    has_sizes = len(set(lengths[1:])) == 1 and sorted(rows[0]) == sorted([len(rows) - 1, lengths[1]])
    body = rows[1:] if has_sizes else rows
    if lifting is not None:
        if not is_plain and not has_sizes:
            raise ValueError("lifting needs a table of shifts, but the rows have different lengths")
        return of_shifts(body, lifting)
    try:
        return alist.parse(rows)
    except ValueError as error:
        if is_plain or has_sizes:
            return of_array(body, as_exponents)
        if lengths[0] in (2, 3):
            raise ValueError(f"as an alist file, {error}. It is no full table of shifts either.") from None
        odd = next(place for place, length in enumerate(lengths) if length != lengths[0])
        raise ValueError(
            f"row {odd + 1} has {lengths[odd]} numbers and row 1 has {lengths[0]}, so this is no matrix. An "
            "alist file must start with the numbers of columns and rows."
        ) from None


def _qc(rows: list[np.ndarray], lifting: int | None) -> Matrix | None:
    """AFF3CT's layout: block columns, block rows and lifting; the shifts; perhaps which columns are sent."""
    header, *body = rows
    if len(header) != 3 or len({len(row) for row in body}) != 1:
        return None
    for columns, count in (header[:2], header[1::-1]):
        marks = body[count:]
        if columns == len(body[0]) and len(body) - count in (0, 1) and np.isin(marks, (0, 1)).all():
            if lifting not in (None, header[2]):
                raise ValueError(f"lifting={lifting} contradicts its header, which says {header[2]}")
            return of_shifts(body[:count], int(header[2]), *marks)
    return None
