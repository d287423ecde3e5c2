"""The kinds of arithmetic on messages. A message's values lie along axis 0."""

import functools
import math

import tensorflow as tf

from .._types import Function
from ..core.backend import LARGEST_LOGIT
from .tensors import fold, repeat, shape_of

CERTAIN = 60.0  # the log ratio that stands for certainty between detector and decoder
IMPOSSIBLE = -1e30  # as a logarithm; finite, so that differences are never NaN
_TILE = 16


def _reduce(combine: Function, reduction: Function, values: tf.Tensor, axes: tuple[int, ...]) -> tf.Tensor:
    return reduction(values, axes) if axes == (values.shape.rank - 1,) else fold(combine, values, *axes)


def largest(logs: tf.Tensor, *axes: int) -> tf.Tensor:
    """The maximum, with the axes kept and no gradient: for shifts that cancel."""
    top = _reduce(tf.maximum, tf.reduce_max, tf.stop_gradient(logs), axes)
    for axis in sorted(axes):
        top = tf.expand_dims(top, axis)
    return top


class MaxLog:
    """Log probabilities whose largest is 0, with the maximum in place of the sum."""

    log_range = LARGEST_LOGIT

    def plus(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        return tf.maximum(a, b)

    def log_total(self, logs: tf.Tensor, *axes: int) -> tf.Tensor:
        """The sum of this arithmetic, on logarithms."""
        return _reduce(tf.maximum, tf.reduce_max, logs, axes)

    def times(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        return a + b

    def normalise(self, message: tf.Tensor) -> tf.Tensor:
        return message - largest(message, 0)

    def from_log(self, logs: tf.Tensor) -> tf.Tensor:
        return self.normalise(logs)

    def to_log(self, message: tf.Tensor) -> tf.Tensor:
        return message

    def normalise_logs(self, logs: tf.Tensor, axis: int = 0) -> tf.Tensor:
        """Shifts the largest to 0, and cuts off at the range of this arithmetic."""
        return tf.maximum(logs - largest(logs, axis), -self.log_range)

    def convolve(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        """The message of the field sum of two symbols."""
        q = a.shape[0]
        tile = min(q, _TILE)

        def add_tile(first: tf.Tensor | int, *earlier: tf.Tensor) -> tf.Tensor:
            values = (first + offset for offset in range(tile))
            terms = (self.times(tf.gather(a, tf.range(q) ^ value), b[value]) for value in values)
            return functools.reduce(self.plus, terms, *earlier)

        total = add_tile(0)
        if q == tile:
            return total
        return repeat(q // tile - 1, lambda index, total: add_tile((index + 1) * tile, total), total)

    def join(self, pieces: tf.Tensor) -> tf.Tensor:
        """Logarithms [piece, value, ...] of independent pieces to those of the whole, [value, ...]."""
        whole = pieces[0]
        for piece in tf.unstack(pieces)[1:]:
            whole = tf.reshape(
                whole[:, None] + piece, [whole.shape[0] * piece.shape[0], *shape_of(piece)[1:]]
            )
        return whole

    def split(self, whole: tf.Tensor, pieces: tf.Tensor) -> tf.Tensor:
        """What the logarithms `whole` and the other pieces say about each piece."""
        count, values = pieces.shape[:2]
        if count == 1:
            return self.normalise_logs(whole)[None]
        results = []
        for index in range(count):
            others = self.join(tf.gather(pieces, [other for other in range(count) if other != index]))
            shape = [values**index, values, values ** (count - 1 - index), *shape_of(whole)[1:]]
            joint = tf.reshape(whole, shape) + tf.reshape(
                others, [shape[0], 1, shape[2], *shape_of(others)[1:]]
            )
            results.append(self.normalise_logs(self.log_total(joint, 0, 2)))
        return tf.stack(results)


class SumProduct(MaxLog):
    """Probabilities that sum to 1."""

    log_range = CERTAIN
    _FLOOR = 1e-18  # the product of two is still a normal single-precision number

    def plus(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        return a + b

    def log_total(self, logs: tf.Tensor, *axes: int) -> tf.Tensor:
        top = largest(logs, *axes)
        return tf.math.log(_reduce(tf.add, tf.reduce_sum, tf.exp(logs - top), axes)) + tf.squeeze(top, axes)

    def times(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        return a * b

    def normalise(self, message: tf.Tensor) -> tf.Tensor:
        return message / fold(tf.add, message, 0) + self._FLOOR

    def from_log(self, logs: tf.Tensor) -> tf.Tensor:
        return self.normalise(tf.exp(logs - largest(logs, 0)))

    def to_log(self, message: tf.Tensor) -> tf.Tensor:
        return tf.math.log(message)


Semiring = MaxLog
LOG_2 = math.log(2)


def named(name: str) -> Semiring:
    return MaxLog() if name == "maxlog" else SumProduct()
