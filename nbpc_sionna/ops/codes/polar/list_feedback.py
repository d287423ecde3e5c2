"""Soft values from the words of a list decoder, in TensorFlow."""

import math

import numpy as np
import tensorflow as tf

from ...semiring import IMPOSSIBLE, Semiring, SumProduct
from .list_decoder import Decision


def bit_feedback(decision: Decision, symbol_bits: int, saturation: float) -> tf.Tensor:
    """The paper's feedback as logarithms [bit, 2, position, word]: the sign of the chosen word, and the
    magnitude of the list's bit probabilities."""
    shifts = np.arange(symbol_bits, dtype=np.int32)[::-1, None, None]
    chosen = tf.bitwise.right_shift(tf.transpose(decision.word), shifts) & 1
    differs = (tf.bitwise.right_shift(decision.candidates, shifts[..., None]) & 1) != chosen[..., None]
    weights = tf.nn.softmax(decision.metrics)
    against = tf.reduce_sum(tf.where(differs, weights, 0), -1)
    along = tf.reduce_sum(tf.where(differs, tf.zeros_like(weights), weights), -1)
    cost = -tf.minimum(tf.abs(tf.math.log(along) - tf.math.log(against)), saturation)
    return tf.stack([tf.where(chosen == 1, cost, 0), tf.where(chosen == 0, cost, 0)], axis=1)


def list_shares(decision: Decision, semiring: Semiring, q: int, trust: float) -> tuple[tf.Tensor, tf.Tensor]:
    """As logarithms: `trust` times the probability that the sent word is in the list and has each value,
    [value, position, word], and what that leaves of 1, [word]."""
    total = semiring.log_total(tf.concat([decision.metrics, decision.pruned[:, None]], 1), 1)
    weights = decision.metrics - total[:, None] + math.log(trust)
    matches = decision.candidates == tf.range(q)[:, None, None, None]
    shares = semiring.log_total(tf.where(matches, weights, IMPOSSIBLE), 3)
    if isinstance(semiring, SumProduct):
        return shares, tf.math.log1p(-tf.reduce_sum(tf.exp(weights), 1))
    return shares, tf.zeros_like(total)


def blend(
    semiring: Semiring, messages: tf.Tensor, extrinsic: tf.Tensor, shares: tf.Tensor, unlisted: tf.Tensor
) -> tf.Tensor:
    """The extrinsic part of a posterior in which the list speaks for its words, and soft cancellation for
    all others (after Yuan, Duffy and Médard)."""
    inputs, logs = semiring.to_log(messages), semiring.to_log(extrinsic)
    parts = [logs - semiring.log_total(logs + inputs, 0) + unlisted, shares - inputs]
    return semiring.from_log(semiring.log_total(tf.stack(parts), 0))
