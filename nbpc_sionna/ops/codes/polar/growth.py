"""When a word that may well be wrong gets a longer list, in TensorFlow.

Turns are cheaper than long lists. So a user gets one size more than before only in a turn that has stalled:
its input is hardly better than the last one, or its last word was held. It may take all sizes at once where
the frame could end: in the last iteration, and in a stalled turn whose word is held. Once the longest list
has failed, it waits for a better input, or for the last iteration. Meanwhile soft cancellation gets a
sharpened input, which shakes many a frame out of its stall.
"""

from collections.abc import Callable
from typing import NamedTuple

import tensorflow as tf

from ....spec.receiver import ReceiverOptions

GROW_ABOVE = 1e-3  # the error probability above which a word needs a longer list
PROGRESS = 0.97  # a better input has at most this share of the expected errors
SHARPENING = 1.2
_NONE_YET = 3e38


class Found(NamedTuple):
    word: tf.Tensor
    passed: tf.Tensor
    error: tf.Tensor  # the probability by which the loop decides
    calibrated: tf.Tensor  # that by which users do
    from_list: tuple[tf.Tensor, ...]  # what the feedback needs of the list

    def below(self, bound: float) -> tf.Tensor:
        return self.passed & ((self.error < bound) | (bound >= 1))


class Growth(NamedTuple):
    list_size: tf.Tensor  # the longest that the user has had
    expected_errors: tf.Tensor  # among the pieces of its last input, each decided alone
    failed_at: tf.Tensor  # that number when the longest list last failed
    held: tf.Tensor

    @property
    def sharpening(self) -> tf.Tensor:
        return tf.where(self.failed_at < _NONE_YET / 2, tf.cast(SHARPENING, self.expected_errors.dtype), 1)

    @classmethod
    def first(cls, options: ReceiverOptions, words: list[int], dtype: tf.DType) -> "Growth":
        values = options.list_size, _NONE_YET, _NONE_YET, 0
        return cls(*(tf.fill(words, tf.constant(value, dtype)) for value in values))


def grow(
    options: ReceiverOptions,
    before: Growth,
    pieces: tf.Tensor,
    iteration: tf.Tensor,
    may_list: tf.Tensor,
    found: Found,
    decode_again: Callable[[int, tf.Tensor, Found], Found],
) -> tuple[Found, Growth]:
    """`pieces` are logarithms [piece, value, symbol, word] whose largest is 0."""
    errors = tf.reduce_sum(1 - 1 / tf.reduce_sum(tf.exp(pieces), 1), [0, 1])
    stalled, last = (
        (before.held > 0) | (errors > PROGRESS * before.expected_errors),
        iteration >= options.iterations,
    )
    wanted = may_list
    sure_below = max(options.fix_below, min(options.accept_below, GROW_ABOVE))
    size, longest, reached = options.list_size, options.max_list_size or 0, before.list_size
    while size < longest:
        allowed = (size < before.list_size) | (stalled & (size == before.list_size))
        wanted &= ~found.below(sure_below) & (allowed | last | (stalled & found.below(options.hold_below)))
        size = longest if 8 * size >= longest else 4 * size
        if size == longest:
            wanted &= last | (errors <= PROGRESS * before.failed_at)
        found = decode_again(size, wanted, found)
        reached = tf.where(wanted, tf.maximum(reached, size), reached)
    held = found.below(options.hold_below)
    failed_at = tf.where(wanted, tf.where(held, tf.cast(_NONE_YET, errors.dtype), errors), before.failed_at)
    return found, Growth(reached, errors, failed_at, tf.cast(held, errors.dtype))
