"""LDPC codes over GF(q): designed here, or those of 5G."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..codes import field
from ..codes.rate_matching import RateMatching
from . import peg
from .linear_code import MAX_LENGTH, LinearCode, checked_sizes

MAX_DEGREE = 100


def _reduced(edges: np.ndarray, order: np.ndarray, q: int) -> tuple[np.ndarray, np.ndarray]:
    """Row-reduces the parity-check matrix, trying the columns in `order`. Returns its rows and their pivots.

    galois would do it too, but only after seconds of compilation.
    """
    products = field.products(q).astype(np.uint8)
    matrix = np.zeros((edges[:, 0].max() + 1, len(order)), np.uint8)
    matrix[edges[:, 0], edges[:, 1]] = edges[:, 2]
    pivots: dict[int, int] = {}
    unused = np.ones(len(matrix), bool)
    for column in order:
        touched = np.flatnonzero(matrix[:, column])
        if unused[touched].any():
            row = touched[unused[touched]][0]
            scaled = products[np.argmax(products[matrix[row, column]] == 1), matrix[row]]
            matrix[touched] ^= products[:, scaled][matrix[touched, column]]
            matrix[row], unused[row], pivots[row] = scaled, False, column
    return matrix[list(pivots)], np.array(list(pivots.values()))


def design_sizes(k: int, n: int, q: int) -> tuple[int, int]:
    """The numbers of symbols and of checks."""
    k, n = checked_sizes(k, n)
    width = _checks.power_of_two("q", q, field.MAX_ORDER).bit_length() - 1
    symbols = -(-n // width)
    checks = symbols + -k // width
    if checks < 2 or 20 * checks < symbols:
        raise ValueError(
            f"an LDPC code needs two parity symbols and a rate of at most 0.95, got k={k}, n={n} and q={q}"
        )
    return symbols, checks


class LdpcCode(LinearCode):
    """A systematic LDPC code. The last `n` bits of its codewords are sent.

    Attributes:
        edges: rows of check, symbol and coefficient: the entries of the parity-check matrix.
        info_symbols: the symbols that hold the payload. The last is padded with zeros.
    """

    algorithm = "propagation"
    edges: np.ndarray
    info_symbols: np.ndarray

    def __init__(self, k: int, n: int, q: int, edges: ArrayLike, info_symbols: ArrayLike) -> None:
        k, n = checked_sizes(k, n)
        width = _checks.power_of_two("q", q, field.MAX_ORDER).bit_length() - 1
        table, info = np.array(edges), np.array(info_symbols)
        if table.dtype.kind not in "iu" or table.shape[1:] != (3,) or not len(table):
            raise ValueError("edges must be rows of three integers: check, symbol and coefficient")
        size = int(table[:, 1].max()) + 1
        if np.any(table < (0, 0, 1)) or np.any(table >= (size, 4 * MAX_LENGTH, q)) or size * width < n:
            raise ValueError(f"edges do not describe a code over GF({q}) with at least n={n} bits")
        if info.shape != (-(-k // width),) or len(np.intersect1d(info, np.arange(size))) != len(info):
            raise ValueError(f"info_symbols must be {-(-k // width)} different symbols of the code")
        self.__dict__.update(
            k=k,
            n=n,
            q=q,
            edges=_checks.read_only(table.astype(np.int32)),
            info_symbols=_checks.read_only(info.astype(np.int32)),
            _matching=RateMatching("puncture", n, width, size, size * width - n, size),
        )
        if max(self.check_degrees.max(), self.symbol_degrees.max()) > MAX_DEGREE:
            raise ValueError(f"no check or symbol may have more than {MAX_DEGREE} edges")

    @property
    def check_degrees(self) -> np.ndarray:
        return np.bincount(self.edges[:, 0])

    @property
    def symbol_degrees(self) -> np.ndarray:
        return np.bincount(self.edges[:, 1])

    def generator(self) -> np.ndarray:
        size, width, info = self._matching.num_symbols, self._matching.symbol_bits, self.info_symbols
        rows, pivots = _reduced(self.edges, np.r_[np.setdiff1d(np.arange(size), info), info], self.q)
        if np.isin(pivots, info).any():
            raise ValueError("the parity checks do not leave info_symbols free")
        words = np.zeros((len(info), size), np.uint8)
        words[np.arange(len(info)), info] = 1
        words[:, pivots] = rows[:, info].T
        multiples = field.products(self.q)[1 << np.arange(width)[::-1]]
        bits = field.bits_of(width).astype(np.uint8)[multiples][:, words]  # [payload bit, word, symbol, bit]
        return bits.swapaxes(0, 1).reshape(-1, size * width)[: self.k, -self.n :]

    def _tables(self) -> list[np.ndarray]:
        width = self._matching.symbol_bits
        payload = (self.info_symbols[:, None] * width + np.arange(width)).ravel()[: self.k]
        # Checks of like degree share a vector.
        ranks = np.argsort(np.argsort(self.check_degrees, kind="stable"))
        return [payload, field.products(self.q), np.c_[ranks[self.edges[:, 0]], self.edges[:, 1:]]]

    def get_config(self) -> dict[str, Any]:
        tables = {"edges": self.edges.tolist(), "info_symbols": self.info_symbols.tolist()}
        return {"k": self.k, "n": self.n, "q": self.q, **tables}


@functools.lru_cache(maxsize=16)
def designed(k: int, n: int, q: int, seed: int = 0) -> LdpcCode:
    """A code from progressive edge growth, with the payload on the symbols of the highest degrees."""
    symbols, checks = design_sizes(k, n, q)
    random = np.random.RandomState(seed)
    edges = peg.grow_edges(peg.symbol_degrees(symbols, checks, q), checks, random)
    edges = np.c_[edges, peg.choose_coefficients(edges[:, 0], q, random)]
    free = np.setdiff1d(np.arange(symbols), _reduced(edges, np.arange(symbols), q)[1])
    return LdpcCode(k, n, q, edges, free[checks - symbols :])


@functools.lru_cache(maxsize=16)
def five_g(k: int, n: int) -> LdpcCode:
    """The code of Sionna's `LDPC5GEncoder`, without its filler bits and the checks that are never sent."""
    from sionna.phy.fec.ldpc import LDPC5GEncoder

    try:
        encoder = LDPC5GEncoder(*checked_sizes(k, n))
    except ValueError as error:
        raise ValueError(f"5G has no LDPC code with k={k} and n={n}: {error}") from None
    lifting = int(encoder.z)
    parity = np.arange(encoder.k_ldpc, encoder.n_ldpc)
    columns = np.r_[np.arange(k), parity]
    sent = columns[2 * lifting : 2 * lifting + n]
    if len(sent) < n or sent[-1] < encoder.k_ldpc:
        raise ValueError(f"5G has no LDPC code with k={k} and n={n}")
    # Past the four core rows of the base graph, each check has a parity bit of its own.
    checks = max(4 * lifting, sent[-1] + 1 - encoder.k_ldpc)
    columns = np.r_[np.setdiff1d(columns[: k + checks], sent), sent]
    rows, symbols = encoder.pcm[:checks][:, columns].nonzero()
    edges = np.c_[rows, symbols, np.ones_like(rows)]
    return LdpcCode(k, n, 2, edges[np.lexsort((symbols, rows))], np.argsort(columns)[:k])
