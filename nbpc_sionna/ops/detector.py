"""The stand-alone SCMA detector on either back end."""

from collections.abc import Callable

import numpy as np
import tensorflow as tf

from ..core.detection import Detection
from ..core.signal import ReceivedSignal
from ..native import calls
from .detectors import make_detector
from .semiring import LARGEST_LOGIT
from .tensors import TENSORS, repeat

_UNROLLED_PASSES = 12  # XLA differentiates a rolled loop only where the batch size is known


def detect(
    detection: Detection,
    points: tf.Tensor,
    graph: np.ndarray,
    signal: ReceivedSignal,
    priors: tf.Tensor,
    *,
    natively: bool,
    fixed: np.ndarray | None = None,
) -> tf.Tensor:
    """What the resources say about each label, as logarithms [frame, J, E, M], given priors
    [frame or 1, J, E or 1, M]. It is 0 throughout a frame that is not valid. Points that need no gradient are
    also given as `fixed`."""
    method, passes = detection.method, detection.passes

    def by_definition(
        points: tf.Tensor, y: tf.Tensor, h: tf.Tensor, no: tf.Tensor, priors: tf.Tensor
    ) -> tf.Tensor:
        points = points if fixed is None else TENSORS.like(fixed, y)
        detector = make_detector(method, points, graph, ReceivedSignal(y, h, no), trainable=fixed is None)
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
    def by_kernel(*inputs: tf.Tensor) -> tuple[tf.Tensor, Callable[[tf.Tensor], list[tf.Tensor]]]:
        def gradient(upstream: tf.Tensor) -> list[tf.Tensor]:
            with tf.GradientTape() as tape:
                tape.watch(inputs)
                evidence = by_definition(*inputs)
            return list(tape.gradient(evidence, inputs, upstream))

        points, y, h, no, priors = inputs
        return calls.detect(TENSORS, detection, points, graph, ReceivedSignal(y, h, no), priors), gradient

    return (by_kernel if natively else by_definition)(points, signal.y, signal.h, signal.no, priors)
