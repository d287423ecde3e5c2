"""Rician, Nakagami and correlated fading, all made from Rayleigh draws, and the spread of users' powers."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from ..ops.tensors import shape_of
from ..spec import fading
from ..spec.channel import ChannelOptions
from .sionna_internals import random_phasors


def faded(options: ChannelOptions, gains: tf.Tensor) -> tf.Tensor:
    """The options' fading from independent complex normal gains [batch, A, transmitter, ., .]."""
    if options.antenna_correlation:
        gains = tf.einsum("ac,bc...->ba...", tf.constant(fading.mixing(options), gains.dtype), gains)
    if options.k_factor_db is not None:
        direct, scattered = fading.rician_amplitudes(options.k_factor_db)
        gains = direct + scattered * gains
        if options.direct_phase == "per-user":  # the scattered part has no phase that it prefers
            batch, _, users, *_ = shape_of(gains)
            gains *= random_phasors([batch, 1, users, 1, 1], gains.dtype)
    if options.nakagami_m is not None:
        gains *= tf.cast(_nakagami_factor(options.nakagami_m, gains), gains.dtype)
    return gains


def _nakagami_factor(m: float, gains: tf.Tensor) -> tf.Tensor:
    """From a table, as TensorFlow has no inverse of the gamma distribution."""
    power = tf.math.real(gains) ** 2 + tf.math.imag(gains) ** 2
    table, (first, second) = fading.nakagami_table(m), fading.LOG_POWERS[:2]
    place = (tf.math.log(power) - first) / (second - first)
    place = tf.clip_by_value(place, 0, len(table) - 2)
    index = tf.cast(place, tf.int32)
    start, slope = (tf.gather(tf.constant(each, power.dtype), index) for each in (table, np.diff(table)))
    return tf.exp(start + slope * (place - tf.floor(place)))


def power_spread(options: ChannelOptions, batch_size: Any, num_users: int, dtype: tf.DType) -> tf.Tensor:
    """Real amplitudes [batch, 1, J, 1, 1] with a mean power of 1."""
    low, high = fading.log_amplitude_range(options.power_spread_db)
    return tf.exp(sionna_config.tf_rng.uniform([batch_size, 1, num_users, 1, 1], low, high, dtype))
