"""What the inputs of a pre-transformed polar code hold.

`subspaces` [position, bit], most significant bit first, has an entry for each bit of each input:

- A positive one says that the bit is a data bit, and is what that bit adds to the symbol. The entries of a
  position are thus a basis of a subspace of GF(q), in reduced echelon form.
- STATIC and DYNAMIC bits are frozen: on top of what the data adds, to 0 or to a parity of earlier inputs.

The parities come from a state of 32 bits. Every set bit of an input XORs its pseudo-random feed into the
state, and the dynamic bits read the state's bits, their taps, in turn.
"""

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..rate_matching import RateMatching

STATIC, DYNAMIC = 0, -1
STATE_BITS = 32


def bit_values(width: int) -> np.ndarray:
    return 1 << np.arange(width)[::-1]


def checked(given: ArrayLike, matching: RateMatching, data_bits: int) -> np.ndarray:
    subspaces, shape = np.asarray(given), (matching.num_symbols, matching.symbol_bits)
    if subspaces.dtype.kind not in "iu" or subspaces.shape != shape:
        raise ValueError(
            f"subspaces must be integers of shape {shape}, got {subspaces.dtype} values of shape "
            f"{subspaces.shape}"
        )
    subspaces, values = subspaces.astype(np.int64), bit_values(shape[1])
    data = subspaces > 0
    if subspaces.min() < DYNAMIC or subspaces.max() >> shape[1]:
        raise ValueError(f"subspaces must be between {DYNAMIC} and {(1 << shape[1]) - 1}")
    if data.sum() != data_bits:
        raise ValueError(
            f"subspaces must have {data_bits} positive entries, for payload and CRC, got {data.sum()}"
        )
    if (data & (subspaces & (data @ values)[:, None] != values)).any():
        raise ValueError("each positive entry of subspaces must have its own bit, and no other data bit, set")
    if subspaces[matching.known_from :].any():
        raise ValueError(f"subspaces must be 0 from position {matching.known_from} on, which is shortened")
    return _checks.read_only(subspaces)


def feeds(subspaces: np.ndarray) -> np.ndarray:
    # NumPy promises that RandomState's stream never changes.
    return np.random.RandomState(0).randint(0, 1 << STATE_BITS, subspaces.shape, np.uint32).view(np.int32)


def taps(subspaces: np.ndarray) -> np.ndarray:
    """-1 for a bit that is not dynamic."""
    dynamic = subspaces == DYNAMIC
    return np.where(dynamic, (np.cumsum(dynamic).reshape(dynamic.shape) - 1) % STATE_BITS, -1)


def frozen_parts(subspaces: np.ndarray) -> np.ndarray:
    """[position, value]: what is left of a value once its data is taken away."""
    values = np.arange(1 << subspaces.shape[1])
    parts = np.tile(values, (len(subspaces), 1))
    for basis, bit in zip(np.maximum(subspaces, 0).T, bit_values(subspaces.shape[1]), strict=True):
        parts ^= basis[:, None] * (values & bit > 0)
    return parts
