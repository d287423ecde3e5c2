"""The stand-alone SCMA detector on either back end."""

from collections.abc import Callable

import numpy as np
import tensorflow as tf

from .. import _checks
from ..native import binding
from ..options.receiver import DETECTORS
from . import semiring as semirings
from .detectors.expectation_propagation import ExpectationPropagation
from .detectors.message_passing import Enumeration, MessagePassing
from .observation import Frames
from .semiring import LARGEST_LOGIT
from .tensors import repeat, shape_of

METHODS = ("exact", "maxlog", "ep")  # in the order of the native kernels' numbers
MAX_COMBINATIONS = 1 << 16
_CHEAP_COMBINATIONS = 1 << 10
_UNROLLED_PASSES = 12  # XLA differentiates a rolled loop only where the batch size is known


def resolve_method(name: str, method: str, graph: np.ndarray, order: int) -> str:
    """One of METHODS; `name` is the argument that an error names."""
    method = _checks.choice(name, method, DETECTORS)
    users = int(graph.sum(axis=1).max())
    if method == "auto":
        return "exact" if order**users <= _CHEAP_COMBINATIONS else "ep"
    if method != "ep" and order**users > MAX_COMBINATIONS:
        raise ValueError(
            f"{name}={method!r} would enumerate {order}^{users} label combinations on one resource of this "
            f"codebook, and the limit is {MAX_COMBINATIONS}: use {name}='ep'"
        )
    return method


def make_detector(
    method: str, points: tf.Tensor, graph: np.ndarray, frames: Frames, full_messages: bool = True
) -> MessagePassing:
    if method == "ep":
        return ExpectationPropagation(points, graph, frames, full_messages)
    return Enumeration(points, graph, frames, full_messages, semirings.named(method))


def detect(
    points: tf.Tensor,
    graph: np.ndarray,
    frames: Frames,
    priors: tf.Tensor,
    *,
    method: str,
    passes: int,
    backend: str,
) -> tf.Tensor:
    """What the resources say about each label, as logarithms [frame, J, E, M], given priors that broadcast
    to that shape. It is 0 throughout a frame that is not valid."""
    users, order, _ = points.shape
    priors = tf.broadcast_to(priors, [shape_of(priors)[0], users, shape_of(priors)[2], order])

    def by_definition(
        points: tf.Tensor, y: tf.Tensor, h: tf.Tensor, no: tf.Tensor, priors: tf.Tensor
    ) -> tf.Tensor:
        detector = make_detector(method, points, graph, Frames(y, h, no))
        valid = (detector.valid & ~tf.reduce_any(tf.math.is_nan(priors), [1, 2, 3]))[:, None, None, None]
        logs = tf.transpose(
            tf.clip_by_value(tf.where(valid, priors, 0), -LARGEST_LOGIT, LARGEST_LOGIT), [1, 3, 2, 0]
        )
        state = detector.start()
        if passes > _UNROLLED_PASSES:
            state = repeat(passes, lambda _, state: detector.refresh(state, logs), state)
        else:
            for _ in range(passes):
                state = detector.refresh(state, logs)
        return tf.where(valid, tf.transpose(detector.evidence(state), [3, 0, 2, 1]), 0)

    @tf.custom_gradient
    def natively(*inputs: tf.Tensor) -> tuple[tf.Tensor, Callable]:
        def gradient(upstream: tf.Tensor) -> list[tf.Tensor]:
            with tf.GradientTape() as tape:
                tape.watch(inputs)
                evidence = by_definition(*inputs)
            return list(tape.gradient(evidence, inputs, upstream))

        operands = [[binding.threads(), METHODS.index(method), passes], inputs[0], graph, *inputs[1:]]
        return binding.call("detect", operands, [(tf.float32, [(3, 0), users, (3, 2), order])])[0], gradient

    return (natively if backend == "native" else by_definition)(points, *frames, priors)
