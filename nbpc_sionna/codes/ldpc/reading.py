"""From a matrix as it is given to the checks of one code: its field, its coefficients and its orientation."""

import dataclasses
import os

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks, files
from .. import field
from ..code_files import Path
from . import layouts
from .elimination import free_symbols
from .matrix import MAX_BITS, Matrix, check_edges, in_order, of_array, of_shifts

COEFFICIENTS = ("values", "exponents")
_BEIDOU = 0b1000011
# A matrix that is written the wrong way round has a few free bits if some of its checks are redundant.
_LOWEST_RATE = 0.2


@dataclasses.dataclass(frozen=True)
class Reading:
    """`edges` hold values, and `assumptions` say what was taken where the file cannot tell."""

    edges: np.ndarray
    size: int
    polynomial: int
    coefficients: str
    free: np.ndarray
    punctured: tuple[int, ...]
    layout: str
    assumptions: tuple[str, ...]


def read(
    source: Path | ArrayLike,
    q: int | None = None,
    polynomial: int | str | None = None,
    coefficients: str | None = None,
    transpose: bool | None = None,
    lifting: int | None = None,
) -> Reading:
    """An array means what the documentation says, while a file may follow any convention."""
    q = None if q is None else _checks.power_of_two("q", q, field.MAX_ORDER)
    modulus = None if polynomial is None else field.checked_polynomial(polynomial)
    coefficients = (
        None if coefficients is None else _checks.choice("coefficients", coefficients, COEFFICIENTS)
    )
    transpose = None if transpose is None else _checks.flag("transpose", transpose)
    as_exponents = coefficients == "exponents"
    if not isinstance(source, str | os.PathLike):
        matrix = of_array(source, as_exponents) if lifting is None else of_shifts(source, lifting)
        q = _order(matrix, q, modulus)
        return _settled(matrix, q, modulus or field.conway(q), coefficients or "values", bool(transpose))
    with files.named(source):
        matrix = layouts.read(source, as_exponents, lifting)
        reading = _settled(matrix, _order(matrix, q, modulus), modulus, coefficients, transpose)
    named = tuple(f"{os.fspath(source)}: {each}" for each in reading.assumptions)
    return dataclasses.replace(reading, assumptions=named)


def _order(matrix: Matrix, q: int | None, polynomial: int | None) -> int:
    if matrix.q is not None:
        if q not in (None, matrix.q):
            raise ValueError(f"q={q} contradicts the matrix, which is over GF({matrix.q})")
        q = _checks.power_of_two("the field order in its first line", matrix.q, field.MAX_ORDER)
    if polynomial is None:
        return q or 2
    if q not in (None, field.order_of(polynomial)):
        raise ValueError(
            f"polynomial {field.spelling(polynomial)} defines GF({field.order_of(polynomial)}), not GF({q})"
        )
    return field.order_of(polynomial)


def _settled(
    matrix: Matrix, q: int, polynomial: int | None, coefficients: str | None, transpose: bool | None
) -> Reading:
    check_edges(matrix.edges, q)
    numbers, assumptions = matrix.edges[:, 2], list(matrix.assumptions)
    if numbers.max() >= q:
        raise ValueError(f"parity_checks holds {numbers.max()}, which is not in GF({q}): give q")
    if coefficients == "exponents" and not matrix.has_coefficients:
        raise ValueError("coefficients='exponents' needs coefficients, and this layout has none")
    if coefficients == "values" and not numbers.all():
        raise ValueError("an edge has the coefficient 0, which is no value: give coefficients='exponents'")
    if q == 2 and not numbers.all() and coefficients is None:
        raise ValueError("an edge has the coefficient 0, which is an exponent in a larger field: give q")
    modulus = polynomial or (_BEIDOU if q == 64 and matrix.lists_rows_only else field.conway(q))
    form = coefficients or ("values" if numbers.all() else "exponents")
    powers = field.powers(q, modulus)
    is_primitive = len(set(powers)) == q - 1
    if form == "exponents" and not is_primitive:
        raise ValueError(f"exponents need a primitive polynomial, and {field.spelling(modulus)} is not")
    as_powers, products = powers[numbers % (q - 1)], field.products(q, modulus)
    edges = np.c_[matrix.edges[:, :2], as_powers if form == "exponents" else numbers]

    turned, free, remark = _oriented(edges, matrix, products, transpose)
    checks = edges[:, int(turned)]
    if polynomial is None and q > 4 and not _is_alike_in_checks(checks, numbers):
        other = field.conway(q) if modulus == _BEIDOU else _BEIDOU if q == 64 else None
        example = f", such as {other:#b} for {field.spelling(other)}" if other else ""
        assumptions.append(
            f"took GF({q}) with the polynomial {field.spelling(modulus)}, as the file does not name one. "
            f"Another gives another code: say which with polynomial= or --polynomial{example}."
        )
    ratios = products[np.argmax(products == 1, axis=1)[numbers], as_powers]
    if coefficients is None and form == "values" and is_primitive and not _is_alike_in_checks(checks, ratios):
        assumptions.append(
            "took the coefficients as values, though they may be exponents of the primitive element. Say "
            "which with coefficients= or --coefficients: values or exponents."
        )
    return Reading(
        _numbered(edges, turned),
        matrix.shape[0 if turned else 1],
        modulus,
        form,
        free,
        matrix.punctured,
        matrix.layout + ", transposed" * turned,
        (*assumptions, *remark),
    )


def _is_alike_in_checks(checks: np.ndarray, numbers: np.ndarray) -> bool:
    """A factor that is common to a check's coefficients does not change the code."""
    return len(np.unique(checks * field.MAX_ORDER + numbers)) == len(np.unique(checks))


def _numbered(edges: np.ndarray, turned: bool) -> np.ndarray:
    """Without empty checks."""
    edges = in_order(edges[:, [1, 0, 2]]) if turned else edges
    return np.c_[np.unique(edges[:, 0], return_inverse=True)[1], edges[:, 1:]]


def _oriented(
    edges: np.ndarray, matrix: Matrix, products: np.ndarray, transpose: bool | None
) -> tuple[bool, np.ndarray, list[str]]:
    """Whether to transpose, the free symbols then, and a remark if both readings are codes."""
    (rows, columns), width = matrix.shape, len(products).bit_length() - 1

    def free(turned: bool) -> np.ndarray:
        size, numbered = rows if turned else columns, _numbered(edges, turned)
        _checks.integer("the bits in a codeword of parity_checks", size * width, 1, MAX_BITS)
        _checks.integer("the binary checks of parity_checks", (numbered[-1, 0] + 1) * width, 1, MAX_BITS)
        return free_symbols(numbered, size, products)

    if transpose and matrix.punctured:
        raise ValueError("its punctured columns show which way round it is: leave transpose out")
    if transpose is not None or rows <= columns or matrix.punctured:
        found = free(bool(transpose))
        if not len(found) and not transpose and rows > columns:
            raise ValueError(
                f"parity_checks must be [checks, symbols], but has more rows than its {columns} columns and "
                "leaves no bit free. Give transpose=True if it is the other way round."
            )
        return bool(transpose), found, []
    stated = free(False)
    if not len(stated):
        return True, free(True), []
    turned = len(stated) < _LOWEST_RATE * columns
    readings = [
        f"as written, {rows} checks on {columns} symbols with {len(stated)} free",
        f"transposed, {columns} checks on {rows} symbols with {len(stated) + rows - columns} free",
    ]
    remark = (
        f"took the matrix {readings[turned]}. It is also a code {readings[not turned]}: for that, give "
        f"transpose={not turned} or --{'no-' * turned}transpose."
    )
    return turned, free(True) if turned else stated, [remark]
