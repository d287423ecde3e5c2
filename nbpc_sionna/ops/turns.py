"""What a user's decoder does in its turn of the JIDD loop, in TensorFlow.

A turn takes logarithms [piece, value, symbol, word], the iteration (from 1), and which words still matter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from ..polar.tables import Tables
from ..receiver_options import ReceiverOptions
from . import semiring as semirings
from .encoder import read_payloads
from .list_decoder import ListDecoder, list_feedback
from .semiring import CERTAIN, MaxLog, SumProduct
from .soft_cancellation import soft_cancel
from .tensors import like, shape_of


class Outcome(NamedTuple):
    """The last axis of each runs over the words."""

    bits: tf.Tensor
    passed: tf.Tensor
    held: tf.Tensor
    fixed: tf.Tensor
    feedback: tf.Tensor  # shaped like the turn's input


Turn = Callable[[tf.Tensor, tf.Tensor, tf.Tensor], Outcome]


def _regroup(bit_logs: tf.Tensor, count: int) -> tf.Tensor:
    return tf.stack([MaxLog().join(bits) for bits in tf.split(bit_logs, count)])


def _damped(logs: tf.Tensor, options: ReceiverOptions) -> tf.Tensor:
    return tf.maximum(logs * options.damping, -CERTAIN)


def polar_turn(tables: Tables, options: ReceiverOptions) -> Turn:
    semiring, width = semirings.named(options.decoder), tables.code.symbol_bits

    def below(found: tuple[tf.Tensor, ...], bound: float) -> tf.Tensor:
        return found[1] & ((found[2] < bound) | (bound >= 1))

    def turn(pieces: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        count, values = pieces.shape[:2]
        pieces -= tf.reduce_max(pieces, 1, keepdims=True)
        logs = semiring.join(pieces)

        def decode(list_size: int) -> tuple[tf.Tensor, ...]:
            decision = ListDecoder(tables, semiring, list_size)(logs)
            found = tf.transpose(decision.word), decision.passed, decision.error
            if options.feedback == "list":
                return (*found, _regroup(list_feedback(decision, width, options.saturation), count))
            return found

        if options.list_size == 1 or (options.list_from == 1 and not options.one_path_first):
            found = decode(options.list_size)
        else:
            first = decode(1)
            doubtful = ~(below(first, options.fix_below) & options.one_path_first)
            listed = active & doubtful & (iteration >= options.list_from)
            second = tf.cond(
                tf.reduce_any(listed), lambda: like(decode(options.list_size), first), lambda: first
            )
            found = tuple(tf.where(listed, b, a) for a, b in zip(first, second, strict=True))

        fixed = below(found, options.fix_below)
        held = fixed | below(found, options.hold_below)
        soft = (
            found[3]
            if options.feedback == "list"
            else semiring.split(soft_cancel(tables, semiring, logs), pieces)
        )
        shifts = width // count * np.arange(count, dtype=np.int32)[::-1, None, None, None]
        others = (tf.bitwise.right_shift(found[0], shifts) & (values - 1)) != tf.range(values)[:, None, None]
        feedback = tf.where(held, -CERTAIN * tf.cast(others, logs.dtype), _damped(soft, options))
        bits = tf.transpose(read_payloads(tables, tf.transpose(found[0])))
        return Outcome(bits, found[1], held, fixed, feedback)

    return turn


def external_turn(decoder: Callable, k: int, symbol_bits: int, options: ReceiverOptions) -> Turn:
    """A turn of a decoder with the interface of `ExternalCode`."""

    def turn(pieces: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        words = shape_of(pieces)[-1]
        logs = MaxLog().normalise(MaxLog().join(pieces))
        logits = tf.transpose(logs[1] - logs[0] if symbol_bits == 1 else logs)
        bits, extrinsic, passed = _checked(decoder(logits), logits, k)
        extrinsic = tf.transpose(extrinsic)
        whole = tf.stack([tf.zeros_like(extrinsic), extrinsic]) if symbol_bits == 1 else extrinsic
        feedback = _damped(SumProduct().split(whole, pieces), options)
        return Outcome(tf.transpose(bits), passed, passed, tf.zeros([words], tf.bool), feedback)

    return turn


def _checked(result: object, logits: tf.Tensor, k: int) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    if not isinstance(result, tuple | list) or len(result) not in (2, 3):
        raise TypeError("decoder must return (bits, extrinsic logits) or (bits, extrinsic logits, passed)")
    words = shape_of(logits)[0]
    bits, extrinsic = tf.convert_to_tensor(result[0]), tf.cast(result[1], logits.dtype)
    if not bits.shape.is_compatible_with([None, k]) or not extrinsic.shape.is_compatible_with(logits.shape):
        raise ValueError(
            f"decoder must return bits [word, {k}] and extrinsic logits shaped like its input {logits.shape}, "
            f"got {bits.shape} and {extrinsic.shape}"
        )
    passed = tf.cast(result[2], tf.bool) if len(result) == 3 else tf.zeros([words], tf.bool)
    extrinsic = tf.where(tf.math.is_nan(extrinsic), tf.zeros_like(extrinsic), extrinsic)
    extrinsic = tf.clip_by_value(extrinsic, -semirings.LARGEST_LOGIT, semirings.LARGEST_LOGIT)
    bits = tf.reshape(tf.cast(tf.cast(bits, logits.dtype) > 0.5, tf.int32), [words, k])
    return bits, tf.reshape(extrinsic, shape_of(logits)), tf.reshape(passed, [words])
