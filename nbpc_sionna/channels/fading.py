"""The fading of `core.fading` on tensors, with numbers from Sionna's generator."""

import tensorflow as tf
from sionna.phy import config as sionna_config

from ..core import fading
from ..ops.tensors import TensorBackend, shape_of
from ..spec.channel import ChannelOptions
from .sionna_internals import random_phasors


def faded(options: ChannelOptions, gains: tf.Tensor) -> tf.Tensor:
    """The options' fading from independent complex normal gains [batch, A, transmitter, ., .]."""

    def phasors() -> tf.Tensor:
        batch, _, users, *_ = shape_of(gains)
        return random_phasors([batch, 1, users, 1, 1], gains.dtype)

    return fading.faded(TensorBackend(), options, gains, phasors)


def power_spread(options: ChannelOptions, x: tf.Tensor) -> tf.Tensor:
    """Real amplitudes [batch, 1, J, 1, 1] for the codewords x."""
    (batch, users, *_), dtype = shape_of(x), x.dtype.real_dtype
    return fading.spread_amplitudes(
        TensorBackend(),
        options,
        lambda *ends: sionna_config.tf_rng.uniform([batch, 1, users, 1, 1], *ends, dtype),
    )
