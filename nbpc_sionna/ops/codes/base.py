"""What a user's decoder does in its turn of the JIDD loop, in TensorFlow."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
import tensorflow as tf

from ...codes import crc as crcs
from ...codes.code import Code
from ...codes.linear import LinearCode
from ...spec.receiver import ReceiverOptions
from .. import semiring as semirings
from ..semiring import CERTAIN
from ..tensors import TENSORS, unpack

C = TypeVar("C", bound=Code, covariant=True)


class Outcome(NamedTuple):
    """The last axis of each runs over the words."""

    bits: tf.Tensor
    passed: tf.Tensor
    held: tf.Tensor
    fixed: tf.Tensor
    error: tf.Tensor  # the estimated probability that the word is wrong
    feedback: tf.Tensor  # shaped like the turn's input
    history: tf.Tensor  # what the user's next turn gets
    unchecked: tf.Tensor  # nothing can reject the word: it is accepted, though it has not passed


class BaseTurns(Generic[C]):
    """A subclass defines `take`. It may leave the feedback out if `wants_feedback` is False."""

    certain_if_held = True  # or else the loop damps that feedback too
    wants_feedback = True
    wants_error = False  # whether someone reads the error probability itself
    xp = TENSORS  # calls a user's own decoder
    is_unchecked = False  # whether every word is accepted

    def __init__(self, code: C, options: ReceiverOptions) -> None:
        self.code, self.options, self.semiring = code, options, semirings.named(options.decoder)

    def first_history(self, words: list[int], dtype: tf.DType) -> tf.Tensor:
        """The history before any turn; `words` gives the lengths of its last axes."""
        return tf.zeros(words, dtype)

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        """Takes logarithms [piece, value, symbol, word], the iteration (from 1), and which words matter."""
        raise NotImplementedError

    def certain_or(self, held: tf.Tensor | bool, word: tf.Tensor, soft: tf.Tensor) -> tf.Tensor:
        """The feedback: certain of `word` [symbol, word] where that is held, and else `soft`."""
        count, values = soft.shape[:2]
        shifts = self.code.symbol_bits // count * np.arange(count, dtype=np.int32)[::-1, None, None, None]
        others = (tf.bitwise.right_shift(word, shifts) & (values - 1)) != tf.range(values)[:, None, None]
        return tf.where(held, -CERTAIN * tf.cast(others, soft.dtype), soft)

    def outcome_of(
        self: "BaseTurns[LinearCode]",
        word: tf.Tensor,
        valid: tf.Tensor | bool,
        soft: tf.Tensor,
        history: tf.Tensor,
    ) -> Outcome:
        """For a `LinearCode`, whose decoder gives no error probability. `valid` leaves out the CRC."""
        code, options = self.code, self.options
        data = tf.gather(unpack(tf.transpose(word), code.symbol_bits), code.data_places(), axis=1)
        sums = tf.matmul(tf.cast(data, tf.float32), crcs.check_matrix(code.crc, code.k).astype(np.float32))
        passed = tf.reduce_all(sums % 2 == 0, 1) & valid
        fixed = passed & (options.fix_below >= 1)
        held = fixed | (passed & (options.hold_below > 0))
        feedback, unknown = self.certain_or(held, word, soft), tf.ones_like(passed, soft.dtype)
        unchecked = tf.ones_like(passed) & self.is_unchecked
        return Outcome(
            tf.transpose(data[:, : code.k]), passed, held, fixed, unknown, feedback, history, unchecked
        )
