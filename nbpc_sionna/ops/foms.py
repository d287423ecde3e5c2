"""Free order matching (FOMS) on tensors: soft values between field symbols and SCMA labels."""

import numpy as np
import tensorflow as tf

from ..scma.routes import ZERO
from . import semiring as semirings
from .semiring import LARGEST_LOGIT, Semiring
from .tensors import fold, shape_of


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


def carry(method: str, logs: tf.Tensor, source_count: int, table: np.ndarray, count: int) -> tf.Tensor:
    """Logarithms [frame, user, item, value] to normalised ones on the other side."""
    semiring = semirings.named(method)
    pieces = _marginals(semiring, tf.transpose(logs), source_count)
    return tf.nn.log_softmax(tf.transpose(semiring.join(move(pieces, table, count, LARGEST_LOGIT))))


def _marginals(semiring: Semiring, logs: tf.Tensor, count: int) -> tf.Tensor:
    """Logarithms [value, ...] to those of `count` equal pieces, [piece, value, ...]."""
    logs = tf.clip_by_value(logs, -LARGEST_LOGIT, LARGEST_LOGIT)
    values = 1 << ((logs.shape[0].bit_length() - 1) // count)
    shapes = (
        [values**piece, values, values ** (count - 1 - piece), *shape_of(logs)[1:]] for piece in range(count)
    )
    return tf.stack([semiring.log_total(tf.reshape(logs, shape), 0, 2) for shape in shapes])


def bit_logits(method: str, logs: tf.Tensor) -> tf.Tensor:
    """Logarithms [frame, user, item, value] to the logits of their bits, [frame, user, item · bits]."""
    frames, users, items, values = shape_of(logs)
    width = values.bit_length() - 1
    bits = _marginals(semirings.named(method), tf.transpose(logs), width)
    return tf.reshape(tf.transpose(bits[:, 1] - bits[:, 0]), [frames, users, items * width])


def label_logits(logits: tf.Tensor, width: int) -> tf.Tensor:
    """Logits [frame, user, item · width] of independent bits to logarithms [frame, user, item, value]."""
    frames, users, length = shape_of(logits)
    clipped = tf.clip_by_value(logits, -LARGEST_LOGIT, LARGEST_LOGIT)
    bits = tf.transpose(tf.reshape(clipped, [frames, users, length // width, width]))
    pieces = tf.stack([tf.math.log_sigmoid(-bits), tf.math.log_sigmoid(bits)], axis=1)
    return tf.transpose(semirings.MaxLog().join(pieces))
