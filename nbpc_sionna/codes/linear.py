"""Codes that a generator matrix encodes."""

import functools

import numpy as np

from .. import _checks
from .._types import Config
from . import crc as crcs
from .code import Code
from .rate_matching import RateMatching

MAX_LENGTH = 4096  # of a code that a dense generator matrix encodes


def checked_sizes(
    k: int, n: int, crc: str | None = None, longest: int = MAX_LENGTH
) -> tuple[int, int, str | None]:
    n, crc = _checks.integer("n", n, 1, longest), crcs.checked(crc)
    if _checks.integer("k", k, 1, n) + crcs.length(crc) > n:
        raise ValueError(f"k={k} plus {crcs.length(crc)} CRC bits exceeds n={n}")
    return int(k), n, crc


class LinearCode(Code):
    """A subclass gives `_data_generator` and `data_places`, for the data: the payload, and then its CRC."""

    def _data_generator(self) -> np.ndarray:
        """[data bit, n]"""
        raise NotImplementedError

    def data_places(self) -> np.ndarray:
        """Where the decoder's word has each data bit."""
        return np.arange(self.k + self.crc_length)

    def generator(self) -> np.ndarray:
        """The matrix [k, n] whose product with a payload, modulo 2, gives the bits sent.

        Examples:
            >>> nb.LdpcCode([[1, 1, 1]]).generator()
            array([[1, 0, 1],
                   [0, 1, 1]], dtype=uint8)
        """
        return self.mother_generator[:, self.matching.sent_bits]

    @functools.cached_property
    def mother_generator(self) -> np.ndarray:
        """Bits that are never sent stay 0."""
        rows, parity = self._data_generator(), crcs.parity_matrix(self.crc, self.k).astype(np.float32)
        matrix = np.zeros((self.k, self.num_symbols * self.symbol_bits), np.uint8)
        matrix[:, self.matching.sent_bits] = (rows[: self.k] + parity @ rows[self.k :]) % 2
        return _checks.read_only(matrix)

    def kernel_tables(self, lazy_threshold: float | None) -> list[np.ndarray]:
        checks = crcs.check_matrix(self.crc, self.k) @ (1 << np.arange(self.crc_length))
        return [np.c_[self.data_places(), checks]]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.get_config() == other.get_config()

    def __hash__(self) -> int:
        return hash((self.kind, self.k, self.matching))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(k={self.k}, n={self.n}, q={self.q}, crc={self.crc!r})"


class NoCode(LinearCode):
    """Sends `k` payload bits as they are, and their CRC if `crc` names one.

    Examples:
        >>> nb.NoCode(100, "CRC11").n
        111
    """

    kind = "none"

    def __init__(self, k: int, crc: str | None = None) -> None:
        k, _, crc = checked_sizes(k, MAX_LENGTH, crc)
        n = k + crcs.length(crc)
        self.__dict__.update(k=k, n=n, crc=crc, matching=RateMatching.whole(n))

    def _data_generator(self) -> np.ndarray:
        return np.eye(self.n, dtype=np.uint8)

    def get_config(self) -> Config:
        return {"version": 1, "k": self.k, "crc": self.crc}
