"""The kernels of `csrc/channels`. Each equals its caller's TensorFlow definition up to rounding."""

import math
from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel import tr38901

from ..core.backend import Result
from ..core.estimation import EstimatorTables
from ..native import xla
from ..ops.tensors import shape_of

_SINUSOIDS = 20  # of each path, by Sionna's default


def _state_before(numbers: int | tf.Tensor) -> tf.Tensor:
    """Takes so many numbers from Sionna's generator."""
    return tf.bitcast(sionna_config.tf_rng.skip(numbers), tf.int32)


def _frames(batch_size: int | tf.Tensor) -> tuple[tf.Tensor, int]:
    """A result's first length, which may be unknown while tracing."""
    return tf.ensure_shape(tf.zeros([batch_size, 1]), [tf.get_static_value(batch_size), 1]), 0


def complex_normal(shape: list[Any]) -> tf.Tensor:
    """Four or five axes, of which all but the first are numbers."""
    settings = {"kernel": "complex_normal", "axes": len(shape), "as_xla": xla.current_device()[1]}
    state = _state_before(2 * math.prod(shape[1:]) * tf.cast(shape[0], tf.int64))
    return xla.call(settings, [state], [("complex64", [_frames(shape[0]), *shape[1:]])])[0]


def tdl_gains(model: tr38901.TDL, shape: list[Any], doppler: float, chunk: int) -> tf.Tensor:
    """[batch, A, link, path, time step], as from calls of the model for `chunk` links at a time.

    Args:
        shape: the first three lengths, and the time steps.
        doppler: the largest shift, in turns per time step.
    """
    batch_size, antennas, links, steps = shape
    with tf.init_scope():
        powers, direct = np.array(model.mean_powers), float(model.mean_power_los) if model.los else 0.0
        powers[0] = direct / float(model.k_factor) if model.los else powers[0]
    chunks = tf.maximum(-(-tf.cast(batch_size, tf.int64) * links // chunk), 1)
    state = _state_before(chunks * chunk * (1 + len(powers) * _SINUSOIDS * (1 + antennas) + model.los))
    settings = {"kernel": "tdl", "chunk": chunk, "doppler": doppler, "direct": math.sqrt(direct)}
    result = ("complex64", [_frames(batch_size), antennas, links, len(powers), steps])
    return xla.call(settings, [state, np.sqrt(powers)], [result])[0]


def link_products(values: tf.Tensor, matrices: tf.Tensor) -> tf.Tensor:
    """Complex values [batch, A, link, input] times each link's matrix [link, input, output]."""
    result = ("complex64", [(values, 0), (values, 1), (values, 2), (matrices, 2)])
    return xla.call({"kernel": "link_products"}, [values, matrices], [result])[0]


def superpose(
    response: tf.Tensor,
    weights: np.ndarray,
    x: tf.Tensor,
    amplitudes: tf.Tensor,
    elements: np.ndarray,
    pilots: np.ndarray,
    wants_h: bool,
) -> list[tf.Tensor]:
    """The users' sum at the `elements`, each link's response at its `pilots`, and h if it is wanted."""
    users, leading = shape_of(x)[1], [(response, 0), (response, 1)]
    shapes = [elements.shape, pilots.shape, [users * wants_h, *elements.shape]]
    operands = [response, weights, x, tf.reshape(tf.math.real(amplitudes), [-1, users]), elements, pilots]
    return xla.call({"kernel": "superpose"}, operands, [("complex64", [*leading, *s]) for s in shapes])


def estimate(tables: EstimatorTables, observed: tf.Tensor, noise: tf.Tensor) -> list[tf.Tensor]:
    links, targets = len(tables.filters.members), len(tables.elements)
    results: list[Result] = [
        ("complex64", [(observed, 0), (observed, 1), links, targets]),
        ("float32", [(noise, 0), links, targets]),
        ("float32", [(observed, 0), links]),
    ]
    return xla.call({"kernel": "estimate"}, [observed, noise, *tables.operands()], results)
