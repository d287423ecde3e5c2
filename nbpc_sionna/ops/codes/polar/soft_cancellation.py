"""One pass of soft cancellation (SCAN; Fayyaz and Barry, 2014) over GF(q), in TensorFlow.

The history [level, value, position, word] holds what each node said in a pass, the root's first and the
leaves left out. In the next pass a left child starts from what its sibling said. Dynamic bits count
as unknown.
"""

import numpy as np
import tensorflow as tf

from ....codes.polar.tables import Tables, for_all_leaves
from ...semiring import IMPOSSIBLE, Semiring
from ...tensors import like, repeat, shape_of


def no_history(semiring: Semiring, shape: list[int], dtype: tf.DType, remember: bool = True) -> tf.Tensor:
    """The history before the first pass, for messages of `shape`. Without `remember` it stays empty."""
    levels = shape[1].bit_length() - 1 if remember else 0
    uniform = semiring.from_log(tf.zeros([shape[0]] + [1] * (len(shape) - 1), dtype))
    return tf.broadcast_to(uniform, [levels, *shape])


def soft_cancel(
    tables: Tables, semiring: Semiring, messages: tf.Tensor, history: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor]:
    """Messages [value, position, word] to extrinsic ones of the same shape, and the new history."""
    allowed = tables.allowed
    frozen = for_all_leaves(allowed.sum(axis=1) == 1)
    mixed = ~frozen & ~for_all_leaves(allowed.sum(axis=1) == tables.code.q)
    excluded = np.concatenate([np.outer(frozen[: len(allowed)], np.arange(tables.code.q) > 0), ~allowed])

    def prior(node: tf.Tensor, messages: tf.Tensor) -> tf.Tensor:
        ruled_out = tf.gather(excluded, node)
        message = semiring.from_log(tf.cast(ruled_out, messages.dtype) * IMPOSSIBLE)
        return like(tf.broadcast_to(message[:, None, None], shape_of(messages)), messages)

    def multiply(a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        return semiring.normalise(semiring.times(a, b))

    def visit(node: tf.Tensor, messages: tf.Tensor, history: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        if messages.shape[1] == 1:
            return prior(node, messages), history
        result: tuple[tf.Tensor, tf.Tensor] = tf.cond(
            tf.gather(mixed, node),
            lambda: like(descend(node, messages, history), (messages, history)),
            lambda: (prior(node, messages), history),
        )
        return result

    def descend(node: tf.Tensor, messages: tf.Tensor, history: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        upper, lower = tf.split(messages, 2, axis=1)
        earlier = tf.split(history[1:], 2, axis=2)

        def through_lower(from_right: tf.Tensor) -> tf.Tensor:
            return tf.gather(multiply(lower, from_right), tables.over_gamma)

        def visit_child(side: tf.Tensor, state: tuple[tf.Tensor, ...]) -> tuple[tf.Tensor, ...]:
            # Each child's turn moves the other child's values one place along the state.
            _, _, known, own_history, other_history = state
            combined = semiring.convolve(upper, known)
            through_upper = tf.gather(combined, tables.times_gamma)
            child = tf.where(side == 0, combined, multiply(through_upper, lower))
            said, own_history = visit(2 * node + side, like(child, upper), own_history)
            return through_upper, known, said, other_history, own_history

        expected = prior(2 * node + 1, lower)
        if history.shape[0] > 1:
            expected = tf.where(tf.gather(mixed, 2 * node + 1), earlier[1][0], expected)
        start = (upper, upper, like(through_lower(expected), upper), *earlier)
        through_upper, from_left, from_right, *histories = repeat(2, visit_child, start)
        said = [semiring.convolve(from_left, through_lower(from_right)), multiply(through_upper, from_right)]
        output = tf.concat(said, axis=1)
        if history.shape[0] > 0:
            history = tf.concat([output[None], tf.concat(histories, axis=2)], axis=0)
        return output, history

    return visit(tf.constant(1), messages, history)
