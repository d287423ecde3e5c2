"""AWGN, and Rayleigh fading that is independent per antenna, user, resource and codeword."""

from typing import Any, NamedTuple, Protocol

import tensorflow as tf
from sionna.phy.channel import AWGN
from sionna.phy.utils import complex_normal

from ..ops.tensors import shape_of
from ..options.channel import ChannelOptions


class Observation(NamedTuple):
    """The inputs of `JIDDReceiver` and `SCMADetector`."""

    y: tf.Tensor
    h: tf.Tensor
    no: tf.Tensor
    err_var: tf.Tensor | None = None


def per_frame(name: str, values: tf.Tensor, batch_size: Any) -> tf.Tensor:
    """One value as a scalar, or one per frame ([batch], [batch, 1], ...) as [batch]."""
    if values.shape.num_elements() == 1:
        return tf.reshape(values, [])
    frames = tf.get_static_value(batch_size)
    given, *others = values.shape.as_list()
    if set(others) - {1, None} or (None not in (given, frames) and given != frames):
        count = "" if frames is None else f" ({frames})"
        raise ValueError(f"{name} must be one value or one per frame{count}, got shape {values.shape}")
    size = tf.size(values)
    fits = (size == tf.shape(values)[0]) & ((size == 1) | (size == tf.cast(batch_size, tf.int32)))
    with tf.control_dependencies([tf.Assert(fits, [f"{name} must be one value or one per frame"])]):
        return tf.broadcast_to(tf.reshape(values, [-1]), [batch_size])  # XLA checks only this


class Channel(Protocol):
    """Takes x [batch, J, E, K] and the noise variance. It draws from `sionna.phy.config.tf_rng`."""

    energy_overhead: float  # all energy sent, pilots and cyclic prefix included, over that of the codewords
    compilable: bool
    traceable: bool  # if not, it calls a model eagerly and lends it Sionna's generator
    repeatable: bool  # whether the generator's state decides everything

    def __call__(self, x: tf.Tensor, no: tf.Tensor) -> Observation: ...


class FlatChannel:
    energy_overhead = 1.0
    compilable = True
    traceable = True
    repeatable = True

    def __init__(self, options: ChannelOptions, num_users: int, precision: str) -> None:
        self._options, self._precision = options, precision
        self._amplitudes = options._amplitudes(num_users)[:, None, None]
        self._awgn = AWGN(precision=precision)

    def __call__(self, x: tf.Tensor, no: tf.Tensor) -> Observation:
        options, (batch, users, *frame) = self._options, shape_of(x)
        h = tf.ones([], x.dtype) if options.user_powers_db is None else tf.constant(self._amplitudes, x.dtype)
        if options.fading:
            shape = [batch, options.antennas, 1 if options.downlink else users, *frame]
            h *= complex_normal(shape, precision=self._precision)
            clean = tf.reduce_sum(h * x[:, None], 2)
        else:
            clean = tf.tile(tf.reduce_sum(h * x, 1)[:, None], [1, options.antennas, 1, 1])
        return Observation(tf.ensure_shape(self._awgn(clean, no), clean.shape), h, no)
