"""Complex normal numbers from Sionna's generator."""

from typing import Any

import tensorflow as tf
from sionna.phy import utils

from ..ops.tensors import shape_of
from . import kernels


def complex_normal(shape: list[Any], dtype: tf.DType, natively: bool) -> tf.Tensor:
    if natively:
        return kernels.complex_normal(shape)
    return utils.complex_normal(shape, precision="single" if dtype == tf.complex64 else "double")


def noise_for(clean: tf.Tensor, no: tf.Tensor, natively: bool) -> tf.Tensor:
    """Shaped like `clean`, which has four axes, with one variance or one per frame."""
    deviation = tf.cast(tf.sqrt(tf.reshape(no, [-1, 1, 1, 1])), clean.dtype)
    return tf.ensure_shape(deviation * complex_normal(shape_of(clean), clean.dtype, natively), clean.shape)
