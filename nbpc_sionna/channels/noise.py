"""Complex normal numbers from Sionna's generator, with tails that reach 8.8 standard deviations.

TensorFlow makes a pair of normal numbers with the radius sqrt(-2 ln u) from a uniform number u, which has 23
bits in single precision and is raised to at least 1e-7. That ends at 5.7. Here the smallest u get 32 more
bits from a second stream, and all other numbers are those of Sionna's `complex_normal`.
"""

import math
from typing import Any

import tensorflow as tf
from sionna.phy import config as sionna_config

from ..native import xla
from ..ops.tensors import shape_of
from . import kernels
from .seeding import TensorGenerator

_STEP, _LEAST = 2.0**-23, 1e-7  # of TensorFlow's u
_REFINED_STEPS = 64
_REFINING_KEY = 0x1E3779B97F4A7C15  # flips bits of the generator's key


def complex_normal(shape: list[Any], dtype: tf.DType, natively: bool) -> tf.Tensor:
    """All lengths but the first are numbers."""
    if natively:
        return kernels.complex_normal(shape)
    return tf.complex(_normal(shape, dtype.real_dtype), _normal(shape, dtype.real_dtype))


def noise_for(clean: tf.Tensor, no: tf.Tensor, natively: bool) -> tf.Tensor:
    """Shaped like `clean`, which has four axes, with one variance or one per frame."""
    deviation = tf.cast(tf.sqrt(tf.reshape(no, [-1, 1, 1, 1])), clean.dtype)
    return tf.ensure_shape(deviation * complex_normal(shape_of(clean), clean.dtype, natively), clean.shape)


def without_gradient(variance: tf.Tensor) -> tf.Tensor:
    """After `tf.stop_gradient`, TensorFlow would still derive its cast to a complex type, and warn."""
    return tf.bitcast(tf.bitcast(variance, tf.uint8), variance.dtype)


def _pairing(frames: tf.Tensor, others: list[int]) -> tuple[int | tf.Tensor, ...]:
    """The shape as three axes, along the second of which neighbours form TensorFlow's pairs.

    A plain graph pairs the flattened numbers. XLA takes the first even axis, or else the longest.
    """
    if not xla.current_device()[1]:
        return 1, frames * math.prod(others), 1
    even = [axis for axis, length in enumerate(others) if length % 2 == 0]
    axis = even[0] if even else others.index(max(others))
    along_frames = (frames % 2 == 0) | ((frames >= others[axis]) & (not even))
    return (
        tf.where(along_frames, 1, frames * math.prod(others[:axis])),
        tf.where(along_frames, frames, others[axis]),
        tf.where(along_frames, math.prod(others), math.prod(others[axis + 1 :])),
    )


def _normal(shape: list[Any], dtype: tf.DType) -> tf.Tensor:
    """With a variance of one half."""
    frames, others = tf.cast(shape[0], tf.int32), list(shape[1:])
    state = sionna_config.tf_rng.skip(tf.cast(frames, tf.int64) * math.prod(others))
    before, length, after = _pairing(frames, others)
    count = (length + 1) // 2
    numbers = TensorGenerator(state).normal([before, 2 * count, after], stddev=math.sqrt(0.5), dtype=dtype)
    pairs = tf.reshape(numbers, [before, count, 2, after])
    other_state = tf.bitwise.bitwise_xor(state, tf.constant([0, 0, _REFINING_KEY], tf.int64))
    words = TensorGenerator(other_state).uniform_full_int([before, count, 1, after], tf.uint32)
    pairs *= _stretch(pairs[:, :, :1] ** 2 + pairs[:, :, 1:] ** 2, (tf.cast(words, dtype) + 0.5) * 2.0**-32)
    numbers = tf.reshape(tf.reshape(pairs, [before, 2 * count, after])[:, :length], [frames, *others])
    return tf.ensure_shape(numbers, [tf.get_static_value(frames), *others])


def _stretch(power: tf.Tensor, fraction: tf.Tensor) -> tf.Tensor:
    """The factor on a pair with this power, -ln u, once u has gained a uniform `fraction` of its step."""
    uniform = tf.exp(-power)
    if power.dtype == tf.float64:
        is_coarse, refined = uniform < _LEAST * (1 + 1e-6), _LEAST * fraction
    else:
        steps = tf.floor(uniform / _STEP + 0.1)  # _LEAST is 0.84 steps, and stands for 0
        is_coarse, refined = steps < _REFINED_STEPS, (steps + fraction) * _STEP
    return tf.where(is_coarse, tf.sqrt(-tf.math.log(refined) / power), tf.ones_like(power))
