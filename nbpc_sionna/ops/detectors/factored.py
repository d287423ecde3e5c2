"""Enumeration in a form that a crowded resource can afford.

The users of a resource are cut into three groups. With t = (a group's signal) - y / 3, the likelihood
exp(-|ta + tb + tc|²) is the product of exp(-|ta|²/2 - |tb|²/2 - 2 ta·tb) over the three pairs of groups.
So three small matrices replace the table of all combinations, summing out one group is a matrix product,
and its result serves every user of the other two groups. That is exact.

At high SNR the factors leave the range of single precision. The points of a group then lie far apart, and
the largest term stands for the sum over that one group.
"""

import itertools
import math
from collections.abc import Sequence

import tensorflow as tf

from ..semiring import largest
from ..tensors import repeat, shape_of
from .enumeration import Enumeration, outer_sum

_RANGE = 100  # how far the largest total may lie below the product of the largest factors, as a logarithm
_LOUDEST = 1e5  # with samples this far above the noise, the factors' rounding errors show


def _groups(counts: list[int]) -> list[slice]:
    """The three runs of slots that give the smallest matrices."""

    def entries(groups: list[slice]) -> int:
        return sum(a * b for a, b in itertools.combinations([math.prod(counts[run]) for run in groups], 2))

    cuts = itertools.combinations_with_replacement(range(len(counts) + 1), 2)
    return min(([slice(one), slice(one, two), slice(two, None)] for one, two in cuts), key=entries)


def _power(vectors: tf.Tensor) -> tf.Tensor:
    return tf.reduce_sum(vectors**2, -1)


def _factor(a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
    """The logarithm of two groups' factor, less its largest entry. Double precision spares the kernel's
    scaling, and keeps gradients finite."""
    a, b = tf.cast(a, tf.float64), tf.cast(b, tf.float64)
    logs = -_power(a)[..., None] / 2 - _power(b)[..., None, :] / 2 - 2 * tf.matmul(a, b, transpose_b=True)
    return logs - tf.stop_gradient(tf.reduce_max(logs, (-2, -1), keepdims=True))


def _sums(a: tf.Tensor, b: tf.Tensor, inner: tf.Tensor, weights: tf.Tensor) -> tf.Tensor:
    """The weighted likelihoods summed over `inner`, as logarithms relative to the three largest factors."""
    left, right = _factor(a, inner) + tf.cast(weights, tf.float64)[..., None, :], _factor(b, inner)
    product = tf.matmul(tf.exp(left), tf.exp(right), transpose_b=True)
    return tf.cast(_factor(a, b) + tf.math.log(product + 1e-200), a.dtype)


def _likeliest(a: tf.Tensor, b: tf.Tensor, inner: tf.Tensor, weights: tf.Tensor) -> tf.Tensor:
    """The largest term of each of those sums. The search is a loop, so that no table is held."""
    outer = a[..., None, :] + b[..., None, :, :]
    rest, points, logs = map(tf.stop_gradient, (outer, inner, weights))

    def compare(index: tf.Tensor, best: tuple[tf.Tensor, tf.Tensor]) -> tuple[tf.Tensor, tf.Tensor]:
        term = logs[..., index, None, None] - _power(rest + points[..., index, None, None, :])
        return tf.maximum(term, best[0]), tf.where(term > best[0], index, best[1])

    nothing = tf.zeros_like(rest[..., 0])
    _, chosen = repeat(inner.shape[-2], compare, (nothing - math.inf, tf.cast(nothing, tf.int32)))
    return tf.gather(weights, chosen, batch_dims=3) - _power(outer + tf.gather(inner, chosen, batch_dims=3))


class Factored(Enumeration):
    """A group's t is [resource, codeword, frame, value, real and imaginary parts at the antennas]."""

    def prepare(self, y: tf.Tensor, faded: list[tf.Tensor]) -> Sequence[tf.Tensor]:
        def vectors(signals: tf.Tensor) -> tf.Tensor:
            return tf.transpose(tf.concat([tf.math.real(signals), tf.math.imag(signals)], 2), [0, 3, 4, 1, 2])

        groups = _groups([signals.shape[1] for signals in faded])
        offsets = [vectors(outer_sum([-y[:, None] / 3, *faded[group]])) for group in groups]
        return *offsets, _power(vectors(y[:, None]))[..., None] > _LOUDEST

    def weigh(self, prepared: Sequence[tf.Tensor], messages: list[tf.Tensor]) -> list[tf.Tensor]:
        *offsets, too_loud = prepared
        groups = _groups([message.shape[1] for message in messages])
        resources, _, *lanes = shape_of(messages[0])
        messages = [message - largest(message, 1) for message in messages]

        def without(inner: int) -> list[tf.Tensor]:
            """The answers to the slots of the other two groups."""
            weights = outer_sum([tf.zeros_like(messages[0][:, :1]), *messages[groups[inner]]])
            parts = offsets[0], offsets[3 - inner], offsets[inner], tf.transpose(weights, [0, 2, 3, 1])
            sums = _sums(*parts)
            out_of_range = too_loud | (tf.reduce_max(sums, (-2, -1), keepdims=True) < -_RANGE)
            totals = tf.transpose(tf.where(out_of_range, _likeliest(*parts), sums), [0, 3, 4, 1, 2])
            totals = tf.reshape(totals, [resources, parts[0].shape[-2] * parts[1].shape[-2], *lanes])
            outer = messages[groups[0]] + messages[groups[3 - inner]]
            return Enumeration.weigh(self, [totals - largest(totals, 1)], outer)

        return without(2) + without(1)[len(messages[groups[0]]) :]
