"""A decoder on its own, on either back end."""

import tensorflow as tf

from ..codes.code import Code
from ..native import calls
from ..spec.receiver import ReceiverOptions
from . import codes
from .semiring import LARGEST_LOGIT
from .tensors import TensorBackend, shape_of


def decode(
    code: Code, options: ReceiverOptions, logits: tf.Tensor, *, soft: bool, error: bool, natively: bool
) -> tuple[tf.Tensor, ...]:
    """Logits [word, symbol, bit or value] to bits, status, error probability and extrinsic logits.

    A word with a NaN in it decodes to zeros, does not pass, and has an error probability of 1.
    """
    if natively:
        bits, passed, errors, _, extrinsic = calls.decode(
            TensorBackend(), code, options, logits, soft=soft, error=error
        )
        return bits, passed > 0, errors, extrinsic

    valid = ~tf.reduce_any(tf.math.is_nan(logits), [1, 2])
    values = tf.transpose(
        tf.clip_by_value(tf.where(valid[:, None, None], logits, 0), -LARGEST_LOGIT, LARGEST_LOGIT)
    )
    per_bit = logits.shape[-1] == code.symbol_bits
    pieces = tf.stack([tf.zeros_like(values), values], axis=1) if per_bit else values[None]
    turns = codes.definition(code)(code, options)
    turns.wants_feedback, turns.wants_error = soft, error
    outcome = turns.take(pieces, turns.first_history(shape_of(valid), logits.dtype), tf.constant(1), valid)
    found = outcome.feedback
    extrinsic = tf.where(
        valid[:, None, None], tf.transpose(found[:, 1] - found[:, 0] if per_bit else found[0]), 0
    )
    bits = tf.cast(tf.where(valid[:, None], tf.transpose(outcome.bits), 0), logits.dtype)
    accepted = (outcome.error < options.accept_below) | (options.accept_below >= 1)
    return bits, outcome.passed & accepted & valid, tf.where(valid, outcome.error, 1), extrinsic
