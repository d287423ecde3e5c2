"""GF(2^p) as tables: polynomial basis, most significant bit first, by default Conway polynomials."""

import functools
import re

import numpy as np

from .._checks import read_only

MAX_ORDER = 256
# With their leading term. A test compares with galois, whose import would take most of a command's start.
_CONWAY = {2: 0x3, 4: 0x7, 8: 0xB, 16: 0x13, 32: 0x25, 64: 0x5B, 128: 0x83, 256: 0x11D}


def conway(q: int) -> int:
    return _CONWAY[q]


@functools.cache
def products(q: int, polynomial: int | None = None) -> np.ndarray:
    """The multiplication table [q, q] modulo `polynomial`, by default Conway's."""
    table, multiples = np.zeros((q, q), np.int32), np.arange(q, dtype=np.int32)
    for bit in bits_of(q.bit_length() - 1).T[::-1]:
        table[bit > 0] ^= multiples
        multiples = np.where(2 * multiples >= q, 2 * multiples ^ (polynomial or conway(q)), 2 * multiples)
    return read_only(table)


def powers(q: int, polynomial: int) -> np.ndarray:
    """Of the element x, from 0 to q - 2. They are distinct if the polynomial is primitive."""
    values, times_x = np.ones(q - 1, int), products(q, polynomial)[min(2, q - 1)]
    for exponent in range(1, q - 1):
        values[exponent] = times_x[values[exponent - 1]]
    return values


def checked_polynomial(given: object) -> int:
    """An irreducible polynomial as its bits, from a number or a text such as "0x43" or "x^6+x+1"."""
    text = str(given).lower().replace(" ", "").replace("**", "^")
    terms = [re.fullmatch(r"1|[xd](?:\^?(\d))?", term) for term in text.split("+")]
    exponents = [0 if term[0] == "1" else int(term[1] or 1) for term in terms if term]
    value = 0
    if len(set(exponents)) == len(terms):
        value = sum(1 << exponent for exponent in exponents)
    elif re.fullmatch(r"[1-9]\d{0,2}|0b[01]+|0o[0-7]+|0x[\da-f]+", text):
        value = int(text, 0)
    if not 3 <= value < 2 * MAX_ORDER:
        raise ValueError(
            f"polynomial must be of degree 1 to 8, written as 0b1000011, 67 or 'x^6+x+1', got {given!r}"
        )
    if not products(order_of(value), value)[1:, 1:].all():
        raise ValueError(
            f"polynomial {spelling(value)} has factors, so it defines no field. Include its leading term."
        )
    return value


def order_of(polynomial: int) -> int:
    return 1 << (polynomial.bit_length() - 1)


def spelling(polynomial: int) -> str:
    exponents = [each for each in range(polynomial.bit_length()) if polynomial >> each & 1]
    return "+".join({0: "1", 1: "x"}.get(each, f"x^{each}") for each in reversed(exponents))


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
