"""Polar encoding over GF(q)."""

import numpy as np
import tensorflow as tf

from ....codes.polar.code import PolarCode
from ....codes.polar.tables import FROZEN, Tables
from ...tensors import pack, shape_of, to_bits, unpack


def transform(tables: Tables, symbols: tf.Tensor) -> tf.Tensor:
    """The Kronecker transform of [word, symbol], which is its own inverse."""
    words, size = shape_of(symbols)
    for level in range(size.bit_length() - 1):
        upper, lower = tf.unstack(tf.reshape(symbols, [words, size >> (level + 1), 2, 1 << level]), axis=2)
        symbols = tf.stack([upper ^ tf.gather(tables.times_gamma, lower), lower], axis=2)
    return tf.reshape(symbols, [words, size])


def encode(code: PolarCode, payloads: tf.Tensor) -> tf.Tensor:
    """Bits [word, k] to the symbols of the mother codewords, [word, symbol]."""
    tables = Tables(code)
    bits = to_bits(payloads)
    checks = (
        tf.cast(tf.matmul(tf.cast(bits, tf.float32), tables.parity_matrix.astype(np.float32)), tf.int32) & 1
    )
    symbols = pack(tf.concat([bits, checks], axis=1), code.symbol_bits)
    sources = np.where(tables.kinds == FROZEN, 0, np.cumsum(tables.kinds != FROZEN))
    return transform(tables, tf.gather(tf.pad(symbols, [[0, 0], [1, 0]]), sources, axis=1))


def read_payloads(tables: Tables, codewords: tf.Tensor) -> tf.Tensor:
    """The inverse of `encode`, as integers."""
    code = tables.code
    return unpack(tf.gather(transform(tables, codewords), code.info_positions, axis=1), code.symbol_bits)[
        :, : code.k
    ]
