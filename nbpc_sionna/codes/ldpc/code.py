"""The description of an LDPC code over GF(q)."""

import functools
import os
from typing import Any

import numpy as np

from ... import _checks
from ...options.receiver import ReceiverOptions
from .. import crc as crcs
from .. import field
from ..linear import MAX_LENGTH, LinearCode, checked_sizes
from ..rate_matching import RateMatching
from . import alist, five_g, peg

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
    """The numbers of symbols and of checks, for `k` bits of payload and CRC."""
    width = _checks.power_of_two("q", q, field.MAX_ORDER).bit_length() - 1
    symbols = -(-n // width)
    checks = symbols + -k // width
    if checks < 2 or 20 * checks < symbols:
        raise ValueError(
            f"an LDPC code needs two parity symbols and a rate of at most 0.95, got k={k}, n={n} and q={q}"
        )
    return symbols, checks


class LdpcCode(LinearCode):
    """A systematic LDPC code over GF(q), decoded by belief propagation.

    Args:
        parity_checks: a matrix [checks, symbols] of field elements, dense or from `scipy.sparse`, or the
            path of an .alist file. The payload takes the earliest symbols that the checks leave free.
        q: field order. By default that which the file states, or else 2.
        crc: one of Sionna's CRC names. It takes the last of the free bits.

    Attributes:
        edges: rows of check, symbol and coefficient: the entries of the parity-check matrix.
        info_symbols: the symbols that hold payload and CRC. The last is padded with zeros.

    Examples:
        >>> nb.LdpcCode([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
        LdpcCode(k=4, n=7, q=2, crc=None)
    """

    kind = "ldpc"
    edges: np.ndarray
    info_symbols: np.ndarray

    def __init__(self, parity_checks: Any, q: int | None = None, crc: str | None = None) -> None:
        is_path = isinstance(parity_checks, str | os.PathLike)
        edges, size, stated = alist.read(parity_checks) if is_path else (*_entries(parity_checks), None)
        if None not in (q, stated) and q != stated:
            raise ValueError(f"q={q} contradicts {parity_checks}, which is over GF({stated})")
        q = _checks.power_of_two("q", (stated or 2) if q is None else q, field.MAX_ORDER)
        width, crc = q.bit_length() - 1, crcs.checked(crc)
        n = _checks.integer("the bits in a codeword of parity_checks", size * width, 1, MAX_LENGTH)
        if edges[:, 2].max() >= q:
            raise ValueError(f"parity_checks holds {edges[:, 2].max()}, which is not in GF({q}): give q")
        edges[:, 0] = np.unique(edges[:, 0], return_inverse=True)[1]
        if edges[:, 0].max() >= size:
            raise ValueError(
                f"parity_checks must be [checks, symbols], but has more rows than its {size} columns"
            )
        _check_degrees(edges)
        free = np.setdiff1d(np.arange(size), _reduced(edges, np.arange(size)[::-1], q)[1])
        if len(free) * width <= crcs.length(crc):
            raise ValueError(
                f"parity_checks leaves {len(free) * width} free bits, and so no room for a payload"
            )
        self._describe(len(free) * width - crcs.length(crc), n, q, crc, edges, free)

    def _describe(self, k: int, n: int, q: int, crc: str | None, edges: Any, info_symbols: Any) -> "LdpcCode":
        """The last `n` bits of a codeword are sent."""
        k, n, crc = checked_sizes(k, n, crc)
        width = _checks.power_of_two("q", q, field.MAX_ORDER).bit_length() - 1
        table, info, count = np.array(edges), np.array(info_symbols), -(-(k + crcs.length(crc)) // width)
        if table.dtype.kind not in "iu" or table.shape[1:] != (3,) or not len(table):
            raise ValueError("edges must be rows of three integers: check, symbol and coefficient")
        size = max(int(table[:, 1].max()) + 1, -(-n // width))
        if np.any(table < (0, 0, 1)) or np.any(table >= (size, 4 * MAX_LENGTH, q)):
            raise ValueError(f"edges do not describe a code over GF({q})")
        if info.shape != (count,) or len(np.intersect1d(info, np.arange(size))) != count:
            raise ValueError(f"info_symbols must be {count} different symbols of the code")
        _check_degrees(table)
        self.__dict__.update(
            k=k,
            n=n,
            crc=crc,
            edges=_checks.read_only(table.astype(np.int32)),
            info_symbols=_checks.read_only(info.astype(np.int32)),
            _matching=RateMatching("puncture", n, width, size, size * width - n, size),
        )
        return self

    @classmethod
    @functools.lru_cache(maxsize=16, typed=True)
    def design(cls, k: int, n: int, q: int = 2, crc: str | None = None, *, seed: int = 0) -> "LdpcCode":
        """A code from progressive edge growth, with the payload on the symbols of the highest degrees.

        Examples:
            >>> code = nb.LdpcCode.design(64, 128, q=16)
            >>> code.num_symbols, len(code.check_degrees)
            (32, 16)
        """
        k, n, crc = checked_sizes(k, n, crc)
        symbols, checks = design_sizes(k + crcs.length(crc), n, q)
        random = np.random.RandomState(_checks.integer("seed", seed, 0, 2**32 - 1))
        edges = peg.grow_edges(peg.symbol_degrees(symbols, checks, q), checks, random)
        edges = np.c_[edges, peg.choose_coefficients(edges[:, 0], q, random)]
        free = np.setdiff1d(np.arange(symbols), _reduced(edges, np.arange(symbols), q)[1])
        return cls.__new__(cls)._describe(k, n, q, crc, edges, free[checks - symbols :])

    @classmethod
    def five_g(cls, k: int, n: int, crc: str | None = None) -> "LdpcCode":
        """The code of 5G, as Sionna's `LDPC5GEncoder` has it for the payload and its CRC.

        Examples:
            >>> nb.LdpcCode.five_g(112, 256, "CRC16")
            LdpcCode(k=112, n=256, q=2, crc='CRC16')
        """
        k, n, crc = checked_sizes(k, n, crc)
        return cls.__new__(cls)._describe(k, n, 2, crc, *five_g.parity_checks(k + crcs.length(crc), n))

    @property
    def check_degrees(self) -> np.ndarray:
        """The number of symbols in each check."""
        return np.bincount(self.edges[:, 0])

    @property
    def symbol_degrees(self) -> np.ndarray:
        """The number of checks on each symbol."""
        return np.bincount(self.edges[:, 1], minlength=self.num_symbols)

    def _data_generator(self) -> np.ndarray:
        size, width, info = self.num_symbols, self.symbol_bits, self.info_symbols
        rows, pivots = _reduced(self.edges, np.r_[np.setdiff1d(np.arange(size), info), info], self.q)
        if np.isin(pivots, info).any():
            raise ValueError("the parity checks do not leave info_symbols free")
        words = np.zeros((len(info), size), np.uint8)
        words[np.arange(len(info)), info] = 1
        words[:, pivots] = rows[:, info].T
        multiples = field.products(self.q)[1 << np.arange(width)[::-1]]
        bits = field.bits_of(width).astype(np.uint8)[multiples][:, words]  # [data bit, word, symbol, bit]
        return bits.swapaxes(0, 1).reshape(-1, size * width)[: self.k + self.crc_length, -self.n :]

    def _data_places(self) -> np.ndarray:
        places = self.info_symbols[:, None] * self.symbol_bits + np.arange(self.symbol_bits)
        return places.ravel()[: self.k + self.crc_length]

    def _operands(self, options: ReceiverOptions) -> list[Any]:
        ranks = np.argsort(np.argsort(self.check_degrees, kind="stable"))  # like degrees share a vector
        edges = np.c_[ranks[self.edges[:, 0]], self.edges[:, 1:]]
        return [*super()._operands(options), field.products(self.q), edges]

    def get_config(self) -> dict[str, Any]:
        tables = {"edges": self.edges.tolist(), "info_symbols": self.info_symbols.tolist()}
        return {"version": 1, "k": self.k, "n": self.n, "q": self.q, "crc": self.crc, **tables}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "LdpcCode":
        return cls.__new__(cls)._describe(**_checks.versioned("code", {"crc": None, **config}, 1))


def _entries(matrix: Any) -> tuple[np.ndarray, int]:
    """Rows of check, symbol and coefficient, and the number of symbols."""
    import scipy.sparse

    matrix = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix)
    if matrix.ndim == 2 and matrix.dtype.kind in "biuf":
        checks, symbols, values = scipy.sparse.find(matrix.astype(float))
        if len(values) and np.all((values > 0) & (values < field.MAX_ORDER) & (values == np.round(values))):
            return np.unique(np.c_[checks, symbols, values].astype(int), axis=0), matrix.shape[1]
    raise ValueError(
        "parity_checks must be a path, or a matrix of whole numbers from 0 to q - 1 and not all 0"
    )


def _check_degrees(edges: np.ndarray) -> None:
    if max(np.bincount(side).max() for side in edges.T[:2]) > MAX_DEGREE:
        raise ValueError(f"no check or symbol of an LDPC code may have more than {MAX_DEGREE} edges")
