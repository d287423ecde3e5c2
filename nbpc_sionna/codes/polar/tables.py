"""A code as the integer tables that encoders and decoders work from."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from .. import crc, field

if TYPE_CHECKING:
    from .code import PolarCode

FROZEN, INFORMATION, LAZY = 0, 1, 2


class Tables:
    """The inputs of the transform hold the payload and then the check bits: the CRC, and zeros as padding."""

    def __init__(self, code: "PolarCode", lazy_threshold: float | None = None) -> None:
        self.code = code
        self.times_gamma = field.products(code.q)[code.gamma]
        self.over_gamma = np.argsort(self.times_gamma).astype(np.int32)
        self.check_bits = code.num_info_symbols * code.symbol_bits - code.k
        self.kinds = np.full(code.num_symbols, FROZEN, np.int32)
        self.kinds[code.info_positions] = INFORMATION
        if lazy_threshold is not None:
            self.kinds[code.lazy_positions(lazy_threshold)] = LAZY

    @property
    def data_places(self) -> np.ndarray:
        """Where the payload and then the check bits lie among the bits of all inputs."""
        width = self.code.symbol_bits
        return (self.code.info_positions[:, None] * width + np.arange(width)).ravel()

    @property
    def allowed(self) -> np.ndarray:
        """[symbol, value]: what each input can be, for a decoder that does not know the other inputs."""
        return (self.kinds != FROZEN)[:, None] | (np.arange(self.code.q) == 0)

    @functools.cached_property
    def parity_matrix(self) -> np.ndarray:
        """[k, check bits]: its product with a payload, modulo 2, gives the check bits."""
        matrix = crc.parity_matrix(self.code.crc, self.code.k)
        return np.pad(matrix, ((0, 0), (0, self.check_bits - matrix.shape[1])))

    @property
    def parities(self) -> np.ndarray:
        """The rows of `parity_matrix` as integers."""
        return self.parity_matrix @ (1 << np.arange(self.check_bits)[::-1])

    @functools.cached_property
    def checks(self) -> np.ndarray:
        """[symbol, bit]: a mother codeword passes if the entries of its set bits XOR to zero."""
        code, width = self.code, self.code.symbol_bits
        checks = np.zeros((code.num_symbols, width), np.int64)
        on_inputs = np.concatenate([self.parities, 1 << np.arange(self.check_bits)[::-1]])
        checks[code.info_positions] = on_inputs.reshape(-1, width)
        # The inputs are the transform of the codeword, so the checks go through its transpose.
        gamma_bits = field.bits_of(width)[self.times_gamma[1 << np.arange(width)[::-1]]]
        for level in range(code.num_symbols.bit_length() - 1):
            pairs = checks.reshape(-1, 2, 1 << level, width)
            pairs[:, 1] ^= np.bitwise_xor.reduce(pairs[:, 0, :, None, :] * gamma_bits, axis=-1)
        return checks

    @functools.cached_property
    def frozen_share(self) -> np.ndarray:
        """The share of frozen inputs under each node, in heap order: the root is 1."""
        frozen = self.kinds == FROZEN
        levels = range(len(frozen).bit_length())
        return np.concatenate([[0.0], *(frozen.reshape(1 << level, -1).mean(axis=1) for level in levels)])

    @property
    def operands(self) -> list[np.ndarray]:
        """In the order in which the native kernels read them."""
        return [self.times_gamma, self.kinds, self.checks]
