"""AWGN, and Rayleigh fading that is independent per antenna, user, resource and codeword."""

from typing import NamedTuple, Protocol

import tensorflow as tf
from sionna.phy.channel import AWGN
from sionna.phy.utils import complex_normal

from ..channel_options import ChannelOptions
from ..ops.tensors import shape_of


class Observation(NamedTuple):
    """The inputs of `JIDDReceiver` and `SCMADetector`."""

    y: tf.Tensor
    h: tf.Tensor
    no: tf.Tensor
    err_var: tf.Tensor | None = None


class Channel(Protocol):
    """Takes x [batch, J, E, K] and the noise variance. It draws from `sionna.phy.config.tf_rng`."""

    energy_overhead: float  # all energy sent, pilots and cyclic prefix included, over that of the codewords
    compilable: bool

    def __call__(self, x: tf.Tensor, no: tf.Tensor) -> Observation: ...


class FlatChannel:
    energy_overhead = 1.0
    compilable = True

    def __init__(self, options: ChannelOptions, precision: str) -> None:
        self._options, self._precision = options, precision
        self._awgn = AWGN(precision=precision)

    def __call__(self, x: tf.Tensor, no: tf.Tensor) -> Observation:
        batch, *frame = shape_of(x)
        antennas = self._options.antennas
        if self._options.fading:
            h = complex_normal([batch, antennas, *frame], precision=self._precision)
            clean = tf.reduce_sum(h * x[:, None], 2)
        else:
            h = tf.ones([], x.dtype)
            clean = tf.tile(tf.reduce_sum(x, 1)[:, None], [1, antennas, 1, 1])
        return Observation(tf.ensure_shape(self._awgn(clean, no), clean.shape), h, no)
