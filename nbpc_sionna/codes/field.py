"""GF(2^p) as tables: polynomial basis, most significant bit first, Conway polynomials."""

import functools
from typing import Any

import numpy as np

from .._checks import read_only

MAX_ORDER = 256


@functools.cache
def products(q: int) -> np.ndarray:
    """The multiplication table [q, q]."""
    if q == 2:
        return read_only(np.array([[0, 0], [0, 1]], np.int32))
    import galois  # takes a second, which `nbpc --help` need not wait for

    # galois would spend two seconds on JIT compilation to look up one polynomial.
    mode: Any = galois.GF2.ufunc_mode
    galois.GF(2, compile="python-calculate")
    try:
        conway = galois.conway_poly(2, q.bit_length() - 1)
        powers = np.array([int(pow(galois.Poly.Identity(), exponent, conway)) for exponent in range(q - 1)])
    finally:
        galois.GF2.compile(mode)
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
