"""Free order matching (FOMS) on tensors: hard and soft values between field symbols and SCMA labels."""

import numpy as np
import tensorflow as tf

from ..scma.routes import ZERO, Routes
from .tensors import fold, pack, shape_of


def map_symbols(routes: Routes, symbols: tf.Tensor) -> tf.Tensor:
    """Mother codewords [frame, user, symbol] to labels [frame, user, codeword]."""
    frames, users, size = shape_of(symbols)
    count, width = routes.pieces_per_symbol, routes.piece_bits
    sent = routes.to_labels != ZERO
    sources = np.where(sent, routes.to_labels // count, 0) + size * np.arange(users)[:, None]
    shifts = (width * (count - 1 - routes.to_labels % count)).astype(np.int32)
    carriers = tf.gather(tf.reshape(symbols, [frames, users * size]), sources.astype(np.int32), axis=1)
    pieces = tf.bitwise.right_shift(carriers, shifts) & (sent * ((1 << width) - 1)).astype(np.int32)
    return pack(pieces, routes.pieces_per_label, width)


def move(pieces: tf.Tensor, table: tf.Tensor | np.ndarray, count: int, certain: float) -> tf.Tensor:
    """Carries logarithms [piece, value, item, user, frame] to the other side, which has `count` pieces per
    item. `table` is [user, copy, piece], and copies add up."""
    source_count, values, items, users, frames = shape_of(pieces)
    rows = tf.reshape(tf.transpose(pieces, [3, 2, 0, 1, 4]), [users, items * source_count, values, frames])
    zero_and_unknown = np.array([[0] + [-certain] * (values - 1), [0] * values])[..., None]
    extra = tf.broadcast_to(tf.constant(zero_and_unknown, pieces.dtype), [users, 2, values, frames])
    moved = tf.gather(tf.concat([extra, rows], axis=1), tf.cast(table, tf.int32) - ZERO, batch_dims=1)
    shape = [users, table.shape[-1] // count, count, values, frames]
    return tf.transpose(tf.reshape(fold(tf.add, moved, 1), shape), [2, 3, 1, 0, 4])
