"""MacKay's alist format and its relatives, which list the edges of each column, of each row, or both.

All begin with the numbers of columns and rows, perhaps q, perhaps the two largest degrees, and then every
degree. What follows is tried in each layout, and the degrees tell which one is right.
"""

from collections.abc import Iterator

import numpy as np

from .matrix import Matrix, in_order


def parse(rows: list[np.ndarray]) -> Matrix:
    if not rows or len(rows[0]) < 2 or rows[0][:2].min() < 1:
        raise ValueError("it must start with the numbers of columns and rows")
    q = int(rows[0][2]) if len(rows[0]) == 3 else None
    (columns, checks), numbers = rows[0][:2].tolist(), np.concatenate(rows)[2 if q is None else 3 :]
    cause = "its lists do not have the lengths that its header gives"
    for start in (2, 0):
        degrees, rest = numbers[start : start + columns + checks], numbers[start + columns + checks :]
        of_columns, of_rows = degrees[:columns], degrees[columns:]
        count = int(of_rows.sum())
        if len(of_rows) < checks or degrees.min() < 0 or not 0 < count == of_columns.sum() <= len(rest):
            continue
        for form, entries in _entries(rest):
            if len(entries) not in (count, 2 * count):
                continue
            by_column = _listed(entries[:count], of_columns, of_rows)
            by_column = None if by_column is None else in_order(by_column[:, [1, 0, 2]])
            by_row = _listed(entries[-count:], of_rows, of_columns)
            sides = [side for side in (by_column, by_row) if side is not None]
            if sides and (len(entries) == count or (len(sides) == 2 and np.array_equal(sides[0], sides[1]))):
                return _matrix(by_column, by_row, (checks, columns), q, form)
            cause = "its degrees and its lists of columns and of rows describe different matrices"
    raise ValueError(cause)


def _entries(numbers: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Each way to cut the lists into rows of an index from 0 and a coefficient, without their padding."""
    forms = {"": np.c_[numbers, np.ones_like(numbers)]}
    if len(numbers) % 2 == 0:
        forms |= {"in pairs": numbers.reshape(-1, 2), "in two blocks": numbers.reshape(2, -1).T}
    if len(positive := numbers[numbers > 0]) % 2 == 0:  # a single 0 may pad a pair
        forms["in pairs, padded"] = positive.reshape(-1, 2)
    for form, entries in forms.items():
        for first in (1, 0):
            yield form, entries[entries[:, 0] >= first] - (first, 0)


def _listed(entries: np.ndarray, degrees: np.ndarray, other_degrees: np.ndarray) -> np.ndarray | None:
    """Rows of owner, index and coefficient, if the lists agree with the degrees of the other side."""
    indices, size = entries[:, 0], len(other_degrees)
    if indices.max() >= size or not np.array_equal(np.bincount(indices, minlength=size), other_degrees):
        return None
    edges = in_order(np.c_[np.repeat(np.arange(len(degrees)), degrees), entries])
    return edges if np.diff(edges[:, :2], axis=0).any(axis=1).all() and entries[:, 1].min() >= 0 else None


def _matrix(
    by_column: np.ndarray | None, by_row: np.ndarray | None, shape: tuple[int, int], q: int | None, form: str
) -> Matrix:
    edges = by_column if by_row is None else by_row
    assert edges is not None
    sides = "rows only" if by_column is None else "columns only" if by_row is None else "columns and rows"
    assumptions: tuple[str, ...] = ()
    if by_column is not None and not np.array_equal(by_column, edges):
        sides = "rows only"
        assumptions = ("took the lists for rows. If they are columns, give transpose=True.",)
    return Matrix(
        edges,
        shape,
        f"lists of {sides}" + f", with coefficients {form}" * bool(form),
        q,
        has_coefficients=bool(form),
        lists_rows_only=sides == "rows only",
        assumptions=assumptions,
    )
