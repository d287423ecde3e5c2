"""Encoding an LDPC code from its parity checks, in a time that follows their edges."""

import numpy as np

from .elimination import Elimination, add_up, packed, unpacked


class Encoder:
    """Works on `cells` bits: the codeword, a syndrome, the gap's value, and what that adds to each bit.

    1. All cells are 0, but for the payload at `places`.
    2. The additions `first`, which are rows of target and source, give the CRC, a word whose gap is 0, and
       that word's syndrome.
    3. The syndrome times `inverse` is the gap's value.
    4. The additions `second` correct the word for it.
    """

    def __init__(
        self, edges: np.ndarray, products: np.ndarray, size: int, data_places: np.ndarray, crc: np.ndarray
    ) -> None:
        """`data_places` are the bits of payload and CRC, and `crc` is the CRC's parity matrix."""
        width = len(products).bit_length() - 1
        unknown = ~np.isin(np.arange(size), data_places // width)
        solved = Elimination(edges, products, unknown)
        if solved.ambiguities:  # with redundant checks, a designed code has symbols to spare, which stay 0
            spare = solved.undetermined(np.flatnonzero(unknown.repeat(width))[::-1])
            unknown[np.array(spare) // width] = False
            solved = Elimination(edges, products, unknown)
        unmet = solved.unmet()
        if any(unmet[bit] for bit in data_places):
            raise ValueError("the parity checks do not leave info_symbols free")

        length, gap = solved.length, len(solved.gap)
        self.places, self.length = data_places[: len(crc)], length
        self.cells = 2 * (length + gap)
        self.inverse = unpacked(list(solved.solutions.values()), gap)
        renumbered = np.r_[:length, np.full(solved.cells - length, -1)]
        renumbered[list(solved.solutions)] = length + np.arange(gap)
        additions = renumbered[solved.additions]
        payload_bit, crc_bit = np.nonzero(crc)
        of_crc = np.c_[data_places[len(crc) + crc_bit], data_places[payload_bit]]
        self.first = np.r_[of_crc, additions[additions[:, 0] >= 0]]
        self.second = _corrections(solved)

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Bits [word, k] to those of the mother codewords. A cell holds its bit of every word."""
        cells, words, gap = [0] * self.cells, len(payloads), len(self.inverse)
        for place, bits in zip(self.places, packed(payloads.T), strict=True):
            cells[place] = bits
        syndrome = unpacked(add_up(cells, self.first)[self.length : self.length + gap], words)
        solved = (self.inverse.T.astype(np.float32) @ syndrome).astype(np.int32) & 1
        cells[self.length + gap : self.length + 2 * gap] = packed(solved)
        return unpacked(add_up(cells, self.second)[: self.length], words).T

    def table(self) -> np.ndarray:
        """All of it as the one column that the kernels read."""
        gap = len(self.inverse)
        sizes = len(self.places), self.length, self.cells, gap, len(self.first), len(self.second)
        rows = np.packbits(np.pad(self.inverse, [(0, 0), (0, -gap % 32)]), bitorder="little").view("<i4")
        parts = sizes, self.places, self.first.ravel(), self.second.ravel(), rows
        return np.concatenate(parts).astype(np.int32)[:, None]


def _corrections(solved: Elimination) -> np.ndarray:
    length, gap = solved.length, len(solved.gap)
    additions = solved.additions[solved.additions[:, 0] < length]
    depends = np.isin(np.arange(length), solved.gap).tolist()
    for target, source in zip(*additions.T.tolist(), strict=True):
        depends[target] |= depends[source]
    changes = length + 2 * gap + np.arange(length)  # the cell of what the gap adds to each bit
    changes[solved.gap] = length + gap + np.arange(gap)
    changed = np.flatnonzero(depends)
    return np.r_[changes[additions[np.isin(additions[:, 1], changed)]], np.c_[changed, changes[changed]]]


def in_rounds(additions: np.ndarray, spare: int) -> np.ndarray:
    """[round, addition, 2]: those of a round can be done at once. The cell `spare` fills the rounds up."""
    depths = [0] * spare
    for target, source in zip(*additions.T.tolist(), strict=True):
        depths[target] = max(depths[target], depths[source] + 1)
    levels = np.array(depths)[additions[:, 0]] - 1
    counts = np.bincount(levels)
    size = -(-len(additions) // len(counts))
    padding = -counts % size
    rounds = np.full((len(additions) + padding.sum(), 2), spare)
    offsets = np.repeat(padding.cumsum() - padding, counts)
    rounds[np.arange(len(additions)) + offsets] = additions[np.argsort(levels, kind="stable")]
    return rounds.reshape(-1, size, 2)
