"""A parity-check matrix as it is given: an array, or a table of shifts."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks

MAX_BITS = 1 << 16
MAX_DEGREE = 100
MAX_EDGES = 1 << 20
MAX_MESSAGE_VALUES = 1 << 24  # edges times q


@dataclasses.dataclass(frozen=True)
class Matrix:
    """Its coefficients may be values or exponents, and it may be the wrong way round.

    Attributes:
        edges: rows of row, column and coefficient, sorted.
        layout: in words, for `nbpc code`.
        q: the field order, if it is stated.
        has_coefficients: False if the layout has no place for any, and all are 1.
        lists_rows_only: it has one of the two layouts of Lab-STICC's and BeiDou's matrices.
        punctured: the columns that are not sent.
        assumptions: what the layout left open, each as a sentence.
    """

    edges: np.ndarray
    shape: tuple[int, int]
    layout: str
    q: int | None = None
    has_coefficients: bool = True
    lists_rows_only: bool = False
    punctured: tuple[int, ...] = ()
    assumptions: tuple[str, ...] = ()


def in_order(edges: np.ndarray) -> np.ndarray:
    return edges[np.lexsort(edges.T[1::-1])]


def check_edges(edges: np.ndarray, q: int) -> None:
    if len(edges) > (most := min(MAX_EDGES, MAX_MESSAGE_VALUES // q)):
        raise ValueError(f"an LDPC code over GF({q}) may have {most:,} edges, got {len(edges):,}")
    if max(np.unique(side, return_counts=True)[1].max() for side in edges.T[:2]) > MAX_DEGREE:
        raise ValueError(f"no check or symbol of an LDPC code may have more than {MAX_DEGREE} edges")


def _are_whole(values: np.ndarray, low: int, high: int) -> bool:
    is_real = values.dtype.kind in "biuf" and values.size > 0
    return is_real and bool(np.all((values >= low) & (values <= high) & (values == np.round(values))))


def of_array(given: ArrayLike, as_exponents: bool) -> Matrix:
    """0 is no edge, except among exponents that mark that by -1."""
    import scipy.sparse

    is_sparse = scipy.sparse.issparse(given)
    array = scipy.sparse.coo_array(given) if is_sparse else np.asarray(given)
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise ValueError("parity_checks must be a path, or a matrix of whole numbers from 0 to q - 1")
    assumptions: tuple[str, ...] = ()
    if is_sparse:
        rows, columns, values = scipy.sparse.find(array.astype(float))
    else:
        is_edge = array != (-1 if as_exponents and (array == -1).any() else 0)
        if (count := np.count_nonzero(is_edge)) > MAX_EDGES:
            raise ValueError(f"an LDPC code may have {MAX_EDGES:,} edges, got {count:,}")
        (rows, columns), values = np.nonzero(is_edge), array[is_edge].astype(float)
        if as_exponents and values.all() and (array == 0).any():
            assumptions = ("took 0 as no edge. If 0 is an exponent, write -1 where there is no edge.",)
    if (values == -1).any():
        raise ValueError(
            "parity_checks holds -1. A table of shifts needs its lifting size: LdpcCode.quasi_cyclic(shifts, "
            "lifting), or --lifting. A matrix of exponents needs coefficients='exponents'."
        )
    if not _are_whole(values, 0, 255):
        raise ValueError("parity_checks must be a matrix of whole numbers from 0 to q - 1, and not all 0")
    edges = in_order(np.c_[rows, columns, values].astype(int))
    return Matrix(edges, array.shape, f"{'sparse' if is_sparse else 'full'} matrix", assumptions=assumptions)


def of_shifts(given: ArrayLike, lifting: int, sent: np.ndarray | None = None) -> Matrix:
    """`sent` marks the block columns that are not punctured."""
    shifts, lifting = np.asarray(given), _checks.integer("lifting", lifting, 1, MAX_BITS)
    if shifts.ndim != 2 or not _are_whole(shifts, -1, 2**31) or not (shifts >= 0).any():
        raise ValueError("shifts must be a full table of whole numbers, with -1 for a block of zeros")
    rows, columns = np.nonzero(shifts >= 0)
    if max(shifts.shape) * lifting > MAX_BITS or len(rows) * lifting > MAX_EDGES:
        raise ValueError(
            f"lifting {lifting} gives {shifts.shape[1] * lifting:,} bits, {len(shifts) * lifting:,} checks "
            f"and {len(rows) * lifting:,} edges. The limits are {MAX_BITS:,}, {MAX_BITS:,} and {MAX_EDGES:,}."
        )
    inner = np.arange(lifting)[:, None]
    checks = (rows * lifting + inner).ravel()
    symbols = (columns * lifting + (inner + shifts[rows, columns].astype(int)) % lifting).ravel()
    return Matrix(
        in_order(np.c_[checks, symbols, np.ones_like(checks)]),
        (len(shifts) * lifting, shifts.shape[1] * lifting),
        f"table of shifts, {len(shifts)} x {shifts.shape[1]}, lifted by {lifting}",
        q=2,
        has_coefficients=False,
        punctured=() if sent is None else tuple(np.flatnonzero(sent.repeat(lifting) == 0).tolist()),
    )
