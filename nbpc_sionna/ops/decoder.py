"""A decoder on its own, on either back end."""

import tensorflow as tf

from ..codes.code import Code
from ..core.decoding import Decoded, Decoding
from ..native import calls
from . import codes
from .tensors import TENSORS, shape_of, tamed


def decode(decoding: Decoding, natively: bool, logits: tf.Tensor) -> Decoded:
    """Takes logits [word, symbol, bit or value].

    A word with a NaN in it decodes to zeros, does not pass, and has an error probability of 1.
    """
    code, options, soft, error = decoding.code, decoding.options, decoding.wants_soft, decoding.wants_error
    if natively:
        return calls.decode(TENSORS, code, options, logits, soft=soft, error=error)

    valid, pieces = to_pieces(code, logits)
    pieces = tf.where(valid, pieces, 0)
    turns = codes.definition(code)(code, options)
    turns.wants_feedback, turns.wants_error = soft, error
    outcome = turns.take(pieces, turns.first_history(shape_of(valid), logits.dtype), tf.constant(1), valid)
    bits = tf.cast(tf.transpose(tf.where(valid, outcome.bits, 0)), logits.dtype)
    accepted = (outcome.error < options.accept_below) | (options.accept_below >= 1)
    passed, extrinsic = outcome.passed & accepted & valid, to_logits(outcome.feedback, valid, logits)
    return Decoded(bits, passed, tf.where(valid, outcome.error, 1), None, extrinsic)


def to_pieces(code: Code, logits: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Which words are free of NaN, and the logarithms [piece, value, symbol, word] that a turn takes."""
    values, per_bit = tf.transpose(tamed(logits)), logits.shape[-1] == code.symbol_bits
    pieces = tf.stack([tf.zeros_like(values), values], axis=1) if per_bit else values[None]
    return ~tf.reduce_any(tf.math.is_nan(logits), [1, 2]), pieces


def to_logits(pieces: tf.Tensor, valid: tf.Tensor, model: tf.Tensor) -> tf.Tensor:
    """The way back, to logits shaped like the model. They are 0 where a word is not valid."""
    per_bit = pieces.shape[0] == model.shape[-1]
    return tf.transpose(tf.where(valid, pieces[:, 1] - pieces[:, 0] if per_bit else pieces[0], 0))
