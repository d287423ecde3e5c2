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
    tables, bits = Tables(code), to_bits(payloads)
    matrix = (
        code.systematic_form.matrix(code.num_symbols * code.symbol_bits)
        if code.pretransform
        else tables.parity_matrix
    )
    sums = tf.cast(tf.matmul(tf.cast(bits, tf.float32), matrix.astype(np.float32)), tf.int32) & 1
    if code.pretransform:
        return pack(sums, code.symbol_bits)
    symbols = pack(tf.concat([bits, sums], axis=1), code.symbol_bits)
    sources = np.where(tables.kinds == FROZEN, 0, np.cumsum(tables.kinds != FROZEN))
    return transform(tables, tf.gather(tf.pad(symbols, [[0, 0], [1, 0]]), sources, axis=1))


def read_payloads(tables: Tables, codewords: tf.Tensor) -> tf.Tensor:
    """The inverse of `encode`, as integers."""
    code = tables.code
    if code.pretransform:
        return tf.gather(unpack(codewords, code.symbol_bits), tables.payload_places, axis=1)
    inputs = unpack(transform(tables, codewords), code.symbol_bits)
    return tf.gather(inputs, tables.data_places[: code.k], axis=1)
