"""Users' models that are called eagerly. They may ignore the batch size, and their examples count alike."""

from collections.abc import Callable, Sequence

import tensorflow as tf
from sionna.phy import config as sionna_config

Examples = Sequence[tf.Tensor]  # path gains and delays, with one example per row


def at_least(count: int, model: Callable[[int], Examples]) -> list[Examples]:
    """As many whole calls of the model as it takes to have `count` examples."""
    drawn: list[Examples] = []
    while (missing := max(count, 1) - sum(len(gains) for gains, _ in drawn)) > 0:
        drawn.append(model(missing))
    return drawn


def joined(parts: Sequence[Examples]) -> Examples:
    return [tf.concat(values, 0) for values in zip(*parts, strict=True)]


def take(count: int, model: Callable[[int], Examples]) -> Examples:
    """`count` examples. Of the last call's, each is as likely to be taken."""
    *parts, last = at_least(count, model)
    if len(last[0]) + sum(len(gains) for gains, _ in parts) > count:
        order = tf.argsort(sionna_config.tf_rng.uniform([len(last[0])], dtype=tf.float64))
        last = [tf.gather(values, order) for values in last]
    return [values[:count] for values in joined([*parts, last])]
