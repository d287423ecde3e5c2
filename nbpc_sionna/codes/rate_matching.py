"""Which bits of a power-of-two mother codeword are sent."""

import dataclasses

import numpy as np

MODES = ("none", "puncture", "shorten", "repeat")


@dataclasses.dataclass(frozen=True)
class RateMatching:
    """The `n` sent bits are a run of the mother codeword that starts at `first_bit` and may wrap round.

    Attributes:
        num_symbols: length of the mother code.
        known_from: symbols from here on are shortened: frozen at the input, and so zero in the codeword.
    """

    mode: str
    n: int
    symbol_bits: int
    num_symbols: int
    first_bit: int
    known_from: int

    @classmethod
    def whole(cls, n: int, symbol_bits: int = 1) -> "RateMatching":
        return cls("none", n, symbol_bits, n // symbol_bits, 0, n // symbol_bits)

    @property
    def sent_bits(self) -> np.ndarray:
        """The position in the mother codeword of each sent bit."""
        return (self.first_bit + np.arange(self.n)) % (self.num_symbols * self.symbol_bits)

    @property
    def usable(self) -> np.ndarray:
        """The input positions that can carry information: neither punctured nor shortened."""
        return np.arange(self.first_bit // self.symbol_bits, self.known_from)


def plan(n: int, data_bits: int, symbol_bits: int, mode: str = "auto") -> RateMatching:
    """Fit a mother code to `n` bits. "auto" borrows the thresholds of 3GPP TS 38.212, 5.3.1 and 5.4.1."""
    symbols = -(-n // symbol_bits)
    size = max(2, 1 << (symbols - 1).bit_length())
    half_bits = size // 2 * symbol_bits
    if size * symbol_bits == n:
        mode = "none"
    elif mode == "none":
        raise ValueError(f"rate_matching='none' needs n to be {symbol_bits} times a power of two, got n={n}")
    elif mode == "auto":
        if size > 2 and 8 * n <= 9 * half_bits and 16 * data_bits < 9 * n:
            mode = "repeat"
        else:
            mode = "puncture" if 16 * data_bits <= 7 * n else "shorten"
    if mode == "repeat":
        if size == 2:
            raise ValueError(f"rate_matching='repeat' needs n above {2 * symbol_bits}, got n={n}")
        size //= 2
    first_bit = size * symbol_bits - n if mode == "puncture" else 0
    return RateMatching(mode, n, symbol_bits, size, first_bit, symbols if mode == "shorten" else size)
