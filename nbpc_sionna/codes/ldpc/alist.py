"""MacKay's alist format of sparse matrices, binary or with a field order and coefficients."""

import os
import re

import numpy as np

from ... import _text

MAX_BYTES = 16 << 20


def read(path: str | os.PathLike[str]) -> tuple[np.ndarray, int, int | None]:
    """Rows of check, symbol and coefficient; the number of symbols; and the field order, if stated."""
    data = _text.read_bytes(os.path.expanduser(path), MAX_BYTES, "an alist file")
    text = data.decode(_text.encoding_of(data), "replace").replace("\ufeff", "").replace("\x1a", "")
    lines = [re.sub(r"[,;\"]", " ", re.split("[#%]|//", line)[0]).split() for line in text.splitlines()]
    rows = [[int(word) for word in words] for words in lines if words and all(map(str.isdecimal, words))]
    try:
        return _parse(rows)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)} is not an alist file: {error}") from None


def _parse(rows: list[list[int]]) -> tuple[np.ndarray, int, int | None]:
    if not rows or len(rows[0]) < 2 or max(map(max, rows)) >= 1 << 31:
        raise ValueError("it must start with the numbers of columns and rows")
    q = rows[0].pop() if len(rows[0]) == 3 else None
    columns, checks, *numbers = (number for row in rows for number in row)
    degrees, entries = numbers[2 : 2 + columns + checks], np.array(numbers[2 + columns + checks :], int)
    entries = entries[entries > 0]  # zeros only fill short lists
    count = sum(degrees[:columns])
    if not count or sum(degrees) != 2 * count or len(entries) not in (2 * count, 4 * count):
        raise ValueError("its lists do not have the lengths that its header gives")
    entries = entries.reshape(2 * count, -1)
    owners = np.repeat(np.r_[:columns, :checks], degrees)
    table = np.c_[owners, entries[:, 0] - 1, entries[:, 1] if entries.shape[1] == 2 else np.ones_like(owners)]
    by_column, by_row = np.unique(table[:count, [1, 0, 2]], axis=0), np.unique(table[count:], axis=0)
    if len(by_row) < count or not np.array_equal(by_column, by_row):
        raise ValueError("its lists of columns and of rows describe different matrices")
    # Some collections list the rows first; a code has fewer checks than symbols.
    return (by_row, columns, q) if checks <= columns else (np.unique(by_row[:, [1, 0, 2]], axis=0), checks, q)
