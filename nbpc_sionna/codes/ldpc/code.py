"""The description of an LDPC code over GF(q)."""

import functools
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._types import Config
from .. import crc as crcs
from .. import field
from ..code_files import Path
from ..linear import MAX_LENGTH, LinearCode, checked_sizes
from ..rate_matching import RateMatching
from . import five_g, peg, reading
from .elimination import free_symbols
from .encoder import Encoder
from .matrix import MAX_BITS, check_edges, in_order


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
            path of a file; see docs/code-files.md. The payload takes the earliest symbols that the checks
            leave free. A codeword has up to 65,536 bits.
        q: field order. By default that which the file or `polynomial` gives, or else 2.
        crc: one of Sionna's CRC names. It takes the last of the free bits.
        polynomial: of the field, such as 0b1000011 or "x^6+x+1". By default Conway's, but x^6+x+1 for a
            file over GF(64) that lists rows only.
        coefficients: "values", or "exponents" of the primitive element x. By default values, unless a file
            lists an edge with the coefficient 0.
        transpose: whether the matrix is [symbols, checks]. By default a file's rank decides.

    Attributes:
        edges: rows of check, symbol and coefficient: the entries of the parity-check matrix, as values.
        info_symbols: the symbols that hold payload and CRC. The last is padded with zeros.
        polynomial: of the field, as its bits.

    Examples:
        >>> nb.LdpcCode([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
        LdpcCode(k=4, n=7, q=2, crc=None)
    """

    kind = "ldpc"
    newest_version = 2
    decoder_options = ("decoder", "warm_start", "inner_iterations", "scale", "offset")
    edges: np.ndarray
    info_symbols: np.ndarray
    _polynomial: int | None = None  # unless it is Conway's

    def __init__(
        self,
        parity_checks: Path | ArrayLike,
        q: int | None = None,
        crc: str | None = None,
        *,
        polynomial: int | str | None = None,
        coefficients: str | None = None,
        transpose: bool | None = None,
    ) -> None:
        found = reading.read(parity_checks, q, polynomial, coefficients, transpose)
        self.__dict__.update(vars(from_reading(found, crc)))

    @classmethod
    def quasi_cyclic(cls, shifts: Path | ArrayLike, lifting: int, crc: str | None = None) -> "LdpcCode":
        """A binary code from a table of shifts, or from its file. Each entry becomes a square block.

        The shift s puts the one of the block's row i into its column (i + s) mod `lifting`, and -1 stands
        for a block of zeros.

        Examples:
            >>> nb.LdpcCode.quasi_cyclic([[0, 1, 0, -1], [2, 0, 3, 0]], lifting=5)
            LdpcCode(k=10, n=20, q=2, crc=None)
        """
        lifting = _checks.integer("lifting", lifting, 1, MAX_BITS)
        return from_reading(reading.read(shifts, transpose=False, lifting=lifting), crc, cls)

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
        mirrored = edges * (1, -1, 1) + (0, symbols - 1, 0)
        free = symbols - 1 - free_symbols(mirrored, symbols, field.products(q))[::-1]
        return _from_edges(cls, k, n, q, crc, edges, free[checks - symbols :])

    @classmethod
    def five_g(
        cls,
        k: int,
        n: int,
        crc: str | None = None,
        *,
        num_bits_per_symbol: int | None = None,
        bg: str | None = None,
    ) -> "LdpcCode":
        """The code of 5G, as Sionna's `LDPC5GEncoder` has it for the payload and its CRC.

        Args:
            num_bits_per_symbol: turns on the standard's bit interleaver, for a modulation of so many bits.
            bg: the base graph, "bg1" or "bg2". By default the sizes choose it.

        Examples:
            >>> nb.LdpcCode.five_g(112, 256, "CRC16")
            LdpcCode(k=112, n=256, q=2, crc='CRC16')
        """
        k, n, crc = checked_sizes(k, n, crc, MAX_BITS)
        tables = five_g.parity_checks(k + crcs.length(crc), n, num_bits_per_symbol, bg)
        return _from_edges(cls, k, n, 2, crc, *tables)

    @property
    def checks_words(self) -> bool:
        return True

    @property
    def polynomial(self) -> int:
        return self._polynomial or field.conway(self.q)

    @property
    def check_degrees(self) -> np.ndarray:
        """The number of symbols in each check."""
        return np.bincount(self.edges[:, 0])

    @property
    def symbol_degrees(self) -> np.ndarray:
        """The number of checks on each symbol."""
        return np.bincount(self.edges[:, 1], minlength=self.num_symbols)

    @property
    def encoding_kernel(self) -> str | None:
        """A generator matrix is the faster encoder of short codes."""
        return "encode_sparse" if self.n > MAX_LENGTH else None

    def encoder_tables(self) -> list[np.ndarray]:
        return [self.sparse_encoder.table()]

    @functools.cached_property
    def sparse_encoder(self) -> Encoder:
        """Encodes from the parity checks."""
        crc, products = crcs.parity_matrix(self.crc, self.k), field.products(self.q, self.polynomial)
        return Encoder(self.edges.astype(int), products, self.num_symbols, self.data_places(), crc)

    @functools.cached_property
    def mother_generator(self) -> np.ndarray:
        matrix = np.ascontiguousarray(self.sparse_encoder.encode(np.eye(self.k, dtype=bool)))
        matrix[:, : self.matching.first_bit] = 0
        return _checks.read_only(matrix)

    def data_places(self) -> np.ndarray:
        places = self.info_symbols[:, None] * self.symbol_bits + np.arange(self.symbol_bits)
        return places.ravel()[: self.k + self.crc_length]

    def kernel_tables(self, lazy_threshold: float | None) -> list[np.ndarray]:
        ranks = np.argsort(np.argsort(self.check_degrees, kind="stable"))  # like degrees share a vector
        edges = np.c_[ranks[self.edges[:, 0]], self.edges[:, 1:]]
        return [*super().kernel_tables(lazy_threshold), field.products(self.q, self.polynomial), edges]

    def get_config(self) -> Config:
        tables = {"edges": self.edges.tolist(), "info_symbols": self.info_symbols.tolist()}
        config = {"version": 1, "k": self.k, "n": self.n, "q": self.q, "crc": self.crc, **tables}
        return config | {"version": 2, "polynomial": self._polynomial} if self._polynomial else config

    @classmethod
    def from_config(cls, config: Config) -> "LdpcCode":
        fields = _checks.versioned("code", {"crc": None, **config}, cls.newest_version)
        return _from_edges(cls, **fields)

    def __getstate__(self) -> Config:
        return {name: value for name, value in self.__dict__.items() if name != "sparse_encoder"}

    def __repr__(self) -> str:
        extra = f", polynomial={self.polynomial:#b}" if self._polynomial else ""
        return f"{super().__repr__()[:-1]}{extra})"


def from_reading(found: reading.Reading, crc: str | None, cls: type[LdpcCode] = LdpcCode) -> LdpcCode:
    """The code of a matrix that has been read. Punctured symbols move to the front."""
    q, crc = field.order_of(found.polynomial), crcs.checked(crc)
    width = q.bit_length() - 1
    free, n = len(found.free) * width, (found.size - len(found.punctured)) * width
    if free <= crcs.length(crc):
        raise ValueError(f"parity_checks leaves {free} free bits, and so no room for a payload")
    if free > n:
        raise ValueError(f"parity_checks leaves {free} free bits, but all except {n} bits are punctured")
    places = np.argsort(np.argsort(~np.isin(np.arange(found.size), found.punctured), kind="stable"))
    edges = in_order(np.c_[found.edges[:, 0], places[found.edges[:, 1]], found.edges[:, 2]])
    if found.punctured and edges[:, 1].max() + 1 < found.size:
        raise ValueError("the last column that a punctured code sends must take part in a check")
    code = _from_edges(cls, free - crcs.length(crc), n, q, crc, edges, places[found.free], found.polynomial)
    for assumption in found.assumptions:
        warnings.warn(assumption, stacklevel=3)
    return code


def _from_edges(
    cls: type[LdpcCode],
    k: int,
    n: int,
    q: int,
    crc: str | None,
    edges: ArrayLike,
    info_symbols: ArrayLike,
    polynomial: int | None = None,
) -> LdpcCode:
    """The last `n` bits of a codeword are sent."""
    k, n, crc = checked_sizes(k, n, crc, MAX_BITS)
    width = _checks.power_of_two("q", q, field.MAX_ORDER).bit_length() - 1
    table, info, count = np.array(edges), np.array(info_symbols), -(-(k + crcs.length(crc)) // width)
    if table.dtype.kind not in "iu" or table.shape[1:] != (3,) or not len(table):
        raise ValueError("edges must be rows of three integers: check, symbol and coefficient")
    size = max(int(table[:, 1].max()) + 1, -(-n // width))
    if np.any(table < (0, 0, 1)) or np.any(table >= (size + len(table), MAX_BITS // width, q)):
        raise ValueError(f"edges do not describe a code over GF({q})")
    if info.shape != (count,) or len(np.intersect1d(info, np.arange(size))) != count:
        raise ValueError(f"info_symbols must be {count} different symbols of the code")
    check_edges(table, q)
    code = cls.__new__(cls)
    if polynomial not in (None, field.conway(q)):
        code.__dict__["_polynomial"] = field.checked_polynomial(polynomial)
        if field.order_of(code.polynomial) != q:
            raise ValueError(f"polynomial {field.spelling(code.polynomial)} does not define GF({q})")
    code.__dict__.update(
        k=k,
        n=n,
        crc=crc,
        edges=_checks.read_only(table.astype(np.int32)),
        info_symbols=_checks.read_only(info.astype(np.int32)),
        matching=RateMatching("puncture", n, width, size, size * width - n, size),
    )
    return code
