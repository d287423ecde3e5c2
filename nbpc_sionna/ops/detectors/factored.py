"""Enumeration in a form that a crowded resource can afford.

The users of a resource are cut into three groups. With t = (a group's signal) - y / 3, the likelihood
exp(-|ta + tb + tc|²) is the product of exp(-|ta|²/2 - |tb|²/2 - 2 ta·tb) over the three pairs of groups.
So three small matrices replace the table of all combinations, summing out one group is a matrix product,
and its result serves every user of the other two groups. That is exact.

At high SNR the factors leave the range of single precision. The points of a group then lie far apart, and
the largest term stands for the sum over that one group. This file says where; only the kernel gains by
multiplying matrices.
"""

import itertools
import math
from typing import Any

import tensorflow as tf

from ..semiring import MaxLog, largest
from ..tensors import shape_of
from .enumeration import Enumeration, log_likelihoods, outer_sum

_RANGE = 100  # how far the largest total may lie below the product of the largest factors, as a logarithm
_LOUDEST = 1e5  # with samples this far above the noise, the factors' rounding errors show


def _groups(counts: list[int]) -> list[slice]:
    """The three runs of slots that give the smallest matrices."""

    def entries(groups: list[slice]) -> int:
        return sum(a * b for a, b in itertools.combinations([math.prod(counts[run]) for run in groups], 2))

    cuts = itertools.combinations_with_replacement(range(len(counts) + 1), 2)
    return min(([slice(one), slice(one, two), slice(two, None)] for one, two in cuts), key=entries)


class Factored(Enumeration):
    def prepare(self, y: tf.Tensor, faded: list[tf.Tensor]) -> Any:
        def dot(a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
            return tf.reduce_sum(tf.math.real(a) * tf.math.real(b) + tf.math.imag(a) * tf.math.imag(b), -3)

        groups = _groups([signals.shape[1] for signals in faded])
        offsets = [outer_sum([-y[:, None] / 3, *faded[group]]) for group in groups]
        pairs = [(a[:, :, None], b[:, None]) for a, b in itertools.combinations(offsets, 2)]
        bound = sum(largest(-dot(a, a) / 2 - dot(b, b) / 2 - 2 * dot(a, b), 1, 2) for a, b in pairs)
        least = tf.where(dot(y, y) > _LOUDEST, math.inf, bound[:, 0, 0] - _RANGE)
        logs = log_likelihoods(y, faded)
        shape = [logs.shape[0], *(each.shape[1] for each in offsets), *shape_of(logs)[2:]]
        return groups, tf.reshape(logs, shape), least[:, None]

    def weigh(self, prepared: Any, messages: list[tf.Tensor]) -> list[tf.Tensor]:
        groups, logs, least = prepared
        resources, *sizes, codewords, frames = shape_of(logs)
        messages = [message - largest(message, 1) for message in messages]

        def without(inner: int) -> list[tf.Tensor]:
            """The answers to the slots of the other two groups."""
            weights = outer_sum([tf.zeros_like(least), *messages[groups[inner]]])
            lengths = [size if group == inner else 1 for group, size in enumerate(sizes)]
            terms = logs + tf.reshape(weights, [resources, *lengths, codewords, frames])
            exact, likeliest = (
                tf.reshape(
                    total(terms, 1 + inner), [resources, math.prod(sizes) // sizes[inner], codewords, frames]
                )
                for total in (self.semiring.log_total, MaxLog().log_total)
            )
            totals = tf.where(largest(exact, 1) < least, likeliest, exact)
            outer = messages[groups[0]] + messages[groups[3 - inner]]
            return Enumeration.weigh(self, totals - largest(totals, 1), outer)

        return without(2) + without(1)[len(messages[groups[0]]) :]
