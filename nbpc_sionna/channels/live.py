"""Values that a traced function reads anew in every call."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import tensorflow as tf

T = TypeVar("T")


def live(read: Callable[[], T]) -> T:
    """What `read()` returns just before the outermost `tf.function` runs: arrays of fixed shapes."""
    if tf.executing_eagerly():
        return tf.nest.map_structure(tf.convert_to_tensor, read())

    def packed() -> tf.Tensor:  # TensorFlow's loops take only a single tensor in this way
        return tf.constant(np.concatenate([np.ravel(values) for values in tf.nest.flatten(read())]))

    with tf.init_scope():
        now = tf.nest.map_structure(np.asarray, read())
    arrays, graph = tf.nest.flatten(now), tf.compat.v1.get_default_graph()
    while graph.is_control_flow_graph:
        graph = graph.outer_graph
    sizes = [array.size for array in arrays]
    row = graph.capture_call_time_value(packed, tf.TensorSpec([sum(sizes)], np.result_type(*arrays)))
    parts = [
        tf.reshape(part if np.iscomplexobj(array) else tf.math.real(part), array.shape)
        for part, array in zip(tf.split(row, sizes), arrays, strict=True)
    ]
    return tf.nest.pack_sequence_as(now, parts)
