"""What every channel does: the stage that carries the codewords, and the one that estimates the gains."""

from typing import NamedTuple

import tensorflow as tf

from ..core.pipeline import Estimated
from ..core.signal import ReceivedSignal
from ..ops.tensors import shape_of
from ..scma.codebook import Codebook
from ..spec.channel import ChannelOptions
from .noise import complex_normal


class Arrival(NamedTuple):
    """The received signal with the true channel, and what an estimator from pilots needs."""

    signal: ReceivedSignal
    at_pilots: tf.Tensor | None = None  # [batch, A, transmitter, pilot]: the channel there
    amplitudes: tf.Tensor | None = None  # of the users, as far as the pilots do not show them
    powers: tf.Tensor | None = None
    sending: tf.Tensor | None = None


class Channel:
    """Takes x [batch, J, E, K] and the noise variance. It draws from `sionna.phy.config.tf_rng`.

    `sending` [batch, J] silences the others' pilots; their x is already zero. `natively` has no gradient.
    """

    energy_overhead = 1.0  # all energy sent, pilots and cyclic prefix included, over that of the codewords
    leakage = 0.0  # the power that would reach other subcarriers for each unit sent, and is left out
    compilable = True
    traceable = True  # if not, it calls a model eagerly, which draws from Sionna's own generator
    repeatable = True  # whether the generator's state decides everything

    def __init__(self, options: ChannelOptions, book: Codebook, num_codewords: int) -> None:
        self.options, self._amplitudes = options, options.amplitudes(book.num_users)[:, None, None]
        self.resource_elements = num_codewords * book.num_resources  # that a frame occupies, pilots included

    def propagate(self, x: tf.Tensor, no: tf.Tensor, sending: tf.Tensor | None, natively: bool) -> Arrival:
        raise NotImplementedError

    def estimate(self, arrival: Arrival, natively: bool) -> Estimated:
        """Without pilots the receiver is told the channel, but for an error of the variance `csi_error`."""
        (y, h, no, _), variance = arrival.signal, self.options.csi_error
        if not variance:
            return Estimated(arrival.signal)
        shape = shape_of(y)
        error = complex_normal([*shape[:2], len(self._amplitudes), *shape[2:]], y.dtype, natively)
        err_var = tf.constant(variance, tf.as_dtype(y.dtype).real_dtype)
        return Estimated(ReceivedSignal(y, h + variance**0.5 * error, no, err_var))

    @tf.autograph.experimental.do_not_convert
    def __call__(self, x: tf.Tensor, no: tf.Tensor, active: tf.Tensor | None = None) -> ReceivedSignal:
        return self.estimate(self.propagate(x, no, active, False), False).signal
