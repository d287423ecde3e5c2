"""One pass of soft cancellation (SCAN; Fayyaz and Barry, 2014) over GF(q), in TensorFlow."""

import tensorflow as tf

from ..polar.tables import Tables
from .semiring import IMPOSSIBLE, Semiring
from .tensors import like, repeat, shape_of


def soft_cancel(tables: Tables, semiring: Semiring, logs: tf.Tensor) -> tf.Tensor:
    """Logarithms [value, position, word] to extrinsic ones of the same shape."""
    frozen = tables.frozen_share == 1
    mixed = (tables.frozen_share > 0) & ~frozen

    def prior(node: tf.Tensor, messages: tf.Tensor) -> tf.Tensor:
        ruled_out = tf.gather(frozen, node) & (tf.range(tables.code.q) > 0)
        message = semiring.from_log(tf.cast(ruled_out, logs.dtype) * IMPOSSIBLE)
        return like(tf.broadcast_to(message[:, None, None], shape_of(messages)), messages)

    def multiply(a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        return semiring.normalise(semiring.times(a, b))

    def visit(node: tf.Tensor, messages: tf.Tensor) -> tf.Tensor:
        if messages.shape[1] == 1:
            return prior(node, messages)
        return tf.cond(tf.gather(mixed, node), lambda: descend(node, messages), lambda: prior(node, messages))

    def descend(node: tf.Tensor, messages: tf.Tensor) -> tf.Tensor:
        upper, lower = tf.split(messages, 2, axis=1)

        def through_lower(from_right: tf.Tensor) -> tf.Tensor:
            return tf.gather(multiply(lower, from_right), tables.over_gamma)

        def visit_child(side: tf.Tensor, state: tuple[tf.Tensor, ...]) -> tuple[tf.Tensor, ...]:
            known = state[2]
            combined = semiring.convolve(upper, known)
            through_upper = tf.gather(combined, tables.times_gamma)
            child = tf.where(side == 0, combined, multiply(through_upper, lower))
            return through_upper, known, visit(2 * node + side, like(child, upper))

        start = like(through_lower(prior(2 * node + 1, lower)), upper)
        through_upper, from_left, from_right = repeat(2, visit_child, (upper, upper, start))
        halves = [
            semiring.convolve(from_left, through_lower(from_right)),
            multiply(through_upper, from_right),
        ]
        return like(tf.concat(halves, axis=1), messages)

    return semiring.to_log(visit(tf.constant(1), semiring.from_log(logs)))
