"""The systematic generator of a pre-transformed code. A wrong codeword then spoils only the few payload bits
in which it differs, not half of them."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .pretransform import bit_values
from .tables import Tables

if TYPE_CHECKING:
    from .code import PolarCode


class Systematic(NamedTuple):
    rows: np.ndarray  # [k, word]: the generator of the mother code, 32 bits a word, the lowest first
    places: np.ndarray  # of the payload among the mother codeword's bits

    def matrix(self, length: int) -> np.ndarray:
        """The generator, unpacked."""
        return np.unpackbits(self.rows.view(np.uint8), axis=1, count=length, bitorder="little")


def _generator(code: "PolarCode") -> np.ndarray:
    """[k, bit]: the mother codewords of the messages with one bit set."""
    tables, values = Tables(code), bit_values(code.symbol_bits).astype(np.uint8)
    data = iter(np.vstack([np.eye(code.k, dtype=np.uint8), tables.parity_matrix.T.astype(np.uint8)]))
    symbols, states = np.zeros((code.num_symbols, code.k), np.uint8), np.zeros(code.k, np.int32)
    for symbol, rules in zip(symbols, tables.rules, strict=True):
        for (basis, _, tap), value in zip(rules, values, strict=True):
            if basis:
                symbol ^= next(data) * np.uint8(basis)
            elif tap >= 0:
                symbol ^= (states >> tap & 1 > 0) * value
        for feed, value in zip(rules[:, 1], values, strict=True):
            states ^= feed * (symbol & value > 0)
    for level in range(code.num_symbols.bit_length() - 1):
        pairs = symbols.reshape(-1, 2, 1 << level, code.k)
        pairs[:, 0] ^= tables.times_gamma.astype(np.uint8)[pairs[:, 1]]
    return np.asarray(symbols.T[..., None] & values > 0).reshape(code.k, -1)


def systematic_form(code: "PolarCode") -> Systematic:
    """The payload takes the first sent bits that do not follow from earlier ones."""
    generator = _generator(code)
    length = generator.shape[1]
    places: list[int] = []
    padded = np.pad(generator, ((0, 0), (0, -length % 32)))
    rows = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little"))
    for place in np.roll(np.arange(length), -code.matching.first_bit):
        rank, has_bit = len(places), rows[:, place // 8] >> place % 8 & 1 > 0
        if has_bit[rank:].any():
            pivot = rank + has_bit[rank:].argmax()
            row, has_bit[pivot] = rows[pivot].copy(), False
            rows[has_bit] ^= row
            rows[pivot], rows[rank] = rows[rank], row
            places.append(int(place))
    return Systematic(rows.view("<i4"), np.array(places, np.int32))
