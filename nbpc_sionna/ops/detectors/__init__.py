"""The detectors in TensorFlow, by name."""

import numpy as np
import tensorflow as tf

from ...native.frames import Frames
from .. import semiring as semirings
from .expectation_propagation import ExpectationPropagation
from .message_passing import Enumeration, MessagePassing


def make_detector(
    method: str, points: tf.Tensor, graph: np.ndarray, frames: Frames, full_messages: bool = True
) -> MessagePassing:
    if method == "ep":
        return ExpectationPropagation(points, graph, frames, full_messages)
    return Enumeration(points, graph, frames, full_messages, semirings.named(method))
