"""Another channel code in place of the polar code."""

import dataclasses
from collections.abc import Callable
from typing import Any

from .. import _checks
from ..polar.rate_matching import RateMatching

MAX_LENGTH = 1 << 16


@dataclasses.dataclass(frozen=True)
class ExternalCode:
    """Any code, for `Transmitter`, `JIDDReceiver` and `Link`.

    Attributes:
        k: payload bits.
        n: coded bits.
        encoder: maps bits [word, k] to bits [word, n].
        decoder: maps logits [word, n] to `(bits [word, k], extrinsic logits [word, n])`, and may add
            `passed [word]`, which says that the word is a valid one.
        symbol_bits: above 1, the decoder's logits are [word, n / symbol_bits, 2 ** symbol_bits].
        crc_length: check bits that Eb/N0 counts under `ebno_includes_crc`.
    """

    k: int
    n: int
    encoder: Callable[..., Any]
    decoder: Callable[..., Any]
    _: dataclasses.KW_ONLY
    symbol_bits: int = 1
    crc_length: int = 0

    def __post_init__(self) -> None:
        _checks.integer("k", self.k, 1, _checks.integer("n", self.n, 1, MAX_LENGTH))
        _checks.integer("crc_length", self.crc_length, 0, self.n - self.k)
        if self.n % _checks.integer("symbol_bits", self.symbol_bits, 1, 8):
            raise ValueError(f"n={self.n} must be a multiple of symbol_bits={self.symbol_bits}")
        for name in ("encoder", "decoder"):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be callable, got {type(getattr(self, name)).__name__}")

    @property
    def _matching(self) -> RateMatching:
        symbols = self.n // self.symbol_bits
        return RateMatching("none", self.n, self.symbol_bits, symbols, 0, symbols)
