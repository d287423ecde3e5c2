"""Polar encoding over GF(q)."""

import numpy as np
import tensorflow as tf

from ....codes.polar.code import PolarCode
from ....codes.polar.pretransform import DYNAMIC, bit_values
from ....codes.polar.tables import Tables
from ...tensors import fold, shape_of, to_bits, unpack


def transform(tables: Tables, symbols: tf.Tensor) -> tf.Tensor:
    """The Kronecker transform of [word, symbol], which is its own inverse."""
    words, size = shape_of(symbols)
    for level in range(size.bit_length() - 1):
        upper, lower = tf.unstack(tf.reshape(symbols, [words, size >> (level + 1), 2, 1 << level]), axis=2)
        symbols = tf.stack([upper ^ tf.gather(tables.times_gamma, lower), lower], axis=2)
    return tf.reshape(symbols, [words, size])


def encode(code: PolarCode, payloads: tf.Tensor) -> tf.Tensor:
    """Bits [word, k] to the symbols of the mother codewords, [word, symbol]."""
    tables, subspaces = Tables(code), code.subspaces
    bits = to_bits(payloads)
    for matrix in (tables.parity_matrix, tables.dynamic_matrix):
        sums = tf.matmul(tf.cast(bits, tf.float32), matrix.astype(np.float32))
        bits = tf.concat([bits, tf.cast(sums, tf.int32) & 1], axis=1)
    sources = np.zeros(subspaces.shape, np.int32)
    sources.flat[np.append(tables.data_places, np.flatnonzero(subspaces == DYNAMIC))] = range(bits.shape[1])
    values = np.where(subspaces == DYNAMIC, bit_values(code.symbol_bits), subspaces).astype(np.int32)
    return transform(tables, fold(tf.bitwise.bitwise_xor, tf.gather(bits, sources.T, axis=1) * values.T, 1))


def read_payloads(tables: Tables, codewords: tf.Tensor) -> tf.Tensor:
    """The inverse of `encode`, as integers."""
    inputs = unpack(transform(tables, codewords), tables.code.symbol_bits)
    return tf.gather(inputs, tables.data_places[: tables.code.k], axis=1)
