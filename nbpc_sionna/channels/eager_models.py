"""Users' models that are called eagerly. They may ignore the batch size, and their examples count alike."""

import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel import CIRDataset

from .sionna_internals import one_pass

Examples = Sequence[tf.Tensor]  # path gains and delays, with one example per row

_SURVEY_EXAMPLES, _SURVEY_SECONDS = 100_000, 3  # a dataset may be endless


def at_least(count: int, model: Callable[[int], Examples], *parts: Examples) -> list[Examples]:
    """These parts, and as many whole calls of the model as it takes to have `count` examples."""
    drawn = list(parts)
    while (missing := max(count, 1) - sum(len(gains) for gains, _ in drawn)) > 0:
        drawn.append(model(missing))
    return drawn


def joined(parts: Sequence[Examples]) -> Examples:
    return [tf.concat(values, 0) for values in zip(*parts, strict=True)]


def take(count: int, model: Callable[[int], Examples], *spare: Examples) -> tuple[Examples, Examples]:
    """`count` examples, and those left over. Of the last call's, each is as likely to be taken."""
    *parts, last = at_least(count, model, *spare)
    if len(last[0]) + sum(len(gains) for gains, _ in parts) > count:
        order = tf.argsort(sionna_config.tf_rng.uniform([len(last[0])], dtype=tf.float64))
        last = [tf.gather(values, order) for values in last]
    examples = joined([*parts, last])
    return [values[:count] for values in examples], [values[count:] for values in examples]


def survey(dataset: CIRDataset, count: int) -> list[np.ndarray]:
    """All of a small dataset, or four times `count` examples from all over a large one."""
    kept: list[Any] = []
    choose, deadline = np.random.default_rng(0), time.monotonic() + _SURVEY_SECONDS
    for index, example in enumerate(itertools.islice(one_pass(dataset), _SURVEY_EXAMPLES)):
        place = index if index < 4 * count else choose.integers(index + 1)  # reservoir sampling
        if place < 4 * count:
            kept[place : place + 1] = [[np.array(values) for values in example]]
        if index >= count and time.monotonic() > deadline:
            break
    return [np.stack(values) for values in zip(*kept, strict=True)]
