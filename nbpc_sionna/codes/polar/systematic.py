"""The systematic generator of a pre-transformed code. A wrong codeword then spoils only the few payload bits
in which it differs, not half of them."""

from typing import NamedTuple

import numpy as np


class Systematic(NamedTuple):
    rows: np.ndarray  # [k, word]: the generator of the mother code, 32 bits a word, the lowest first
    places: np.ndarray  # of the payload among the mother codeword's bits

    def matrix(self, length: int) -> np.ndarray:
        """The generator, unpacked."""
        return np.unpackbits(self.rows.view(np.uint8), axis=1, count=length, bitorder="little")


def systematic_form(generator: np.ndarray, first_bit: int) -> Systematic:
    """The payload takes the first sent bits that do not follow from earlier ones."""
    length = generator.shape[1]
    places: list[int] = []
    padded = np.pad(generator, ((0, 0), (0, -length % 32)))
    rows = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little"))
    for place in np.roll(np.arange(length), -first_bit):
        rank, has_bit = len(places), rows[:, place // 8] >> place % 8 & 1 > 0
        if has_bit[rank:].any():
            pivot = rank + has_bit[rank:].argmax()
            row, has_bit[pivot] = rows[pivot].copy(), False
            rows[has_bit] ^= row
            rows[pivot], rows[rank] = rows[rank], row
            places.append(int(place))
    return Systematic(rows.view("<i4"), np.array(places, np.int32))
