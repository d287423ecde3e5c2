"""The received signal, whitened for the detectors in TensorFlow."""

import numpy as np
import tensorflow as tf

from ..core.signal import ReceivedSignal

_LEAST_NOISE = 1e-9  # relative to the signal: rounding errors must stay below it


def whiten(signal: ReceivedSignal, graph: np.ndarray) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """y [K, A, E, frame] and h [K, J, A, E, frame], divided by the noise's standard deviation, and which
    frames are valid: free of NaN, infinite samples and negative variances. The others become zeros."""
    y, h, no, _ = signal
    h = tf.where(graph.T[:, None], h, 0)
    power = tf.abs(tf.stop_gradient(y)) ** 2 + tf.reduce_sum(tf.abs(tf.stop_gradient(h)) ** 2, 2)
    valid = tf.reduce_all(tf.math.is_finite(power) & (no >= 0), [1, 2, 3])
    keep = valid[:, None, None, None]
    scale = tf.math.rsqrt(tf.where(keep, tf.maximum(tf.maximum(no, power * _LEAST_NOISE), 1e-36), 1))
    scale = tf.complex(scale, tf.zeros_like(scale))
    y = tf.where(keep, y, 0) * scale
    h = tf.where(keep[..., None], h, 0) * scale[:, :, None]
    return tf.transpose(y, [3, 1, 2, 0]), tf.transpose(h, [4, 2, 1, 3, 0]), valid
