"""The stand-alone polar decoder on either back end."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from ..codes.polar.code import PolarCode
from ..codes.polar.tables import Tables
from ..native import binding
from . import semiring as semirings
from .encoder import read_payloads
from .list_decoder import ListDecoder
from .semiring import LARGEST_LOGIT
from .soft_cancellation import no_history, soft_cancel
from .tensors import shape_of


class Decoded(NamedTuple):
    """A word with a NaN in it decodes to zeros, does not pass, and has an error probability of 1."""

    bits: tf.Tensor
    passed: tf.Tensor
    error: tf.Tensor
    extrinsic: tf.Tensor | None


def recover_rate(code: PolarCode, logits: tf.Tensor) -> tf.Tensor:
    """Logits of the sent bits, [word, n], to those of the mother codeword, [word, symbol, bit]."""
    matching, words = code._matching, shape_of(logits)[0]
    size = code.num_symbols * code.symbol_bits
    if matching.mode != "none":
        laps = -(-code.n // size)
        clipped = tf.clip_by_value(logits, -LARGEST_LOGIT, LARGEST_LOGIT)
        logits = tf.where(tf.math.is_nan(logits), logits, clipped)
        padded = tf.pad(logits, [[0, 0], [matching.first_bit, laps * size - code.n - matching.first_bit]])
        known = np.arange(size) >= matching.known_from * code.symbol_bits
        logits = tf.reduce_sum(tf.reshape(padded, [words, laps, size]), 1) - LARGEST_LOGIT * known
    return tf.reshape(logits, [words, code.num_symbols, code.symbol_bits])


def decode(
    tables: Tables, logits: tf.Tensor, *, method: str, list_size: int, soft: bool, error: bool, backend: str
) -> Decoded:
    """Decodes logits [word, symbol, bit or value]. `soft` and `error` say what must be computed."""
    code, depth = tables.code, logits.shape[-1]
    if backend == "native":
        operands = [[binding.threads(), method == "exact", list_size, error], *tables.operands, logits]
        words = (len(operands) - 1, 0)
        results: list[binding.Result] = [
            (tf.float32, [words, code.k]),
            (tf.int32, [words]),
            (tf.float32, [words]),
            (tf.float32, [words, code.num_symbols, depth if soft else 0]),
        ]
        bits, passed, errors, extrinsic = binding.call("decode", operands, results)
        return Decoded(bits, passed > 0, errors, extrinsic if soft else None)

    semiring = semirings.named(method)
    valid = ~tf.reduce_any(tf.math.is_nan(logits), [1, 2])
    values = tf.transpose(
        tf.clip_by_value(tf.where(valid[:, None, None], logits, 0), -LARGEST_LOGIT, LARGEST_LOGIT)
    )
    per_bit = depth == code.symbol_bits
    pieces = tf.stack([tf.zeros_like(values), values], axis=1) if per_bit else values[None]
    pieces -= semirings.largest(pieces, 1)
    messages = semiring.from_log(semiring.join(pieces))
    decision = ListDecoder(tables, semiring, list_size)(messages)
    extrinsic = None
    if soft:
        history = no_history(semiring, shape_of(messages), messages.dtype, remember=False)
        found = semiring.split(semiring.to_log(soft_cancel(tables, semiring, messages, history)[0]), pieces)
        extrinsic = tf.where(
            valid[:, None, None], tf.transpose(found[:, 1] - found[:, 0] if per_bit else found[0]), 0
        )
    bits = tf.cast(tf.where(valid[:, None], read_payloads(tables, decision.word), 0), logits.dtype)
    return Decoded(bits, decision.passed & valid, tf.where(valid, decision.error, 1), extrinsic)
