"""GF(2^p) as tables: polynomial basis, most significant bit first, Conway polynomials."""

import functools

import numpy as np

from .._checks import read_only

MAX_ORDER = 256
# With their leading term. A test compares with galois, whose import would take most of a command's start.
_CONWAY = {4: 0x7, 8: 0xB, 16: 0x13, 32: 0x25, 64: 0x5B, 128: 0x83, 256: 0x11D}


@functools.cache
def products(q: int) -> np.ndarray:
    """The multiplication table [q, q]."""
    powers = np.ones(q - 1, np.int32)
    for exponent in range(1, q - 1):
        doubled = 2 * powers[exponent - 1]
        powers[exponent] = doubled ^ _CONWAY[q] if doubled >= q else doubled
    logs = np.argsort(powers)  # of 1 to q - 1: a Conway polynomial is primitive
    return read_only(np.pad(powers[np.add.outer(logs, logs) % (q - 1)], (1, 0)).astype(np.int32))


def bits_of(width: int) -> np.ndarray:
    """Row v holds the `width` bits of v, most significant first."""
    return (np.arange(1 << width)[:, None] >> np.arange(width - 1, -1, -1)) & 1


@functools.cache
def best_gamma(q: int) -> int:
    """The kernel coefficient whose binary image of (gamma·u, u) has the least union bound.

    The bound is taken at high SNR, where the fewest low-weight words win. Ties go to the smaller element.
    """
    width = q.bit_length() - 1
    weight = bits_of(width).sum(axis=1)
    spectra = [np.bincount(weight[row[1:]] + weight[1:], minlength=2 * width + 1) for row in products(q)[1:]]
    return 1 + min(range(q - 1), key=lambda index: spectra[index].tolist())
