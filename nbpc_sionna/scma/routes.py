"""Free order matching (FOMS) as index tables between field symbols and SCMA labels."""

import math

import numpy as np

from ..codes.rate_matching import RateMatching
from .codebook import num_codewords
from .interleaver import Interleaver

UNKNOWN, ZERO = -1, -2


class Routes:
    """Labels and symbols are cut into the widest pieces that rate matching and interleaver leave whole.

    A piece's probabilities travel together, so wider pieces lose less. Pieces count most significant first.

    Attributes:
        to_labels: [user, piece of the labels], the piece of the mother codeword that it carries, or ZERO
            for padding.
        to_symbols: [user, copy, piece of the mother codeword], the piece of the labels that carries it,
            UNKNOWN if none does, or ZERO if it is shortened.
    """

    def __init__(self, matching: RateMatching, label_bits: int, interleaver: Interleaver) -> None:
        users, groups = interleaver.permutations.shape
        self.num_codewords = num_codewords(matching.n, label_bits)
        slots = self.num_codewords * label_bits
        if groups * interleaver.group_bits != slots:
            raise ValueError(
                f"interleaver permutes {groups * interleaver.group_bits} bits, but n={matching.n} in labels "
                f"of {label_bits} bits takes {slots}"
            )
        width = math.gcd(
            matching.symbol_bits, label_bits, interleaver.group_bits, matching.n, matching.first_bit
        )
        self.piece_bits = width
        self.pieces_per_label = label_bits // width
        self.pieces_per_symbol = matching.symbol_bits // width

        offsets = np.arange(interleaver.group_bits)
        self.coded_bits = (interleaver.permutations[..., None] * len(offsets) + offsets).reshape(users, slots)
        coded = self.coded_bits[:, ::width]
        sent = coded < matching.n
        self.to_labels = np.where(sent, matching.sent_bits[coded % matching.n] // width, ZERO)

        mother_bits = matching.num_symbols * matching.symbol_bits
        self.to_symbols = np.full((users, -(-matching.n // mother_bits), mother_bits // width), UNKNOWN)
        user, piece = np.nonzero(sent)
        self.to_symbols[user, coded[sent] // mother_bits, self.to_labels[sent]] = piece
        self.to_symbols[:, 0, matching.known_from * self.pieces_per_symbol :] = ZERO
