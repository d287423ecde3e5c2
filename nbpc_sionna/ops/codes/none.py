"""No code: each bit is decided alone, and only a CRC can reject a word."""

import tensorflow as tf

from ...codes.linear import NoCode
from ...spec.receiver import ReceiverOptions
from .base import BaseTurns, Outcome


class Turns(BaseTurns[NoCode]):
    def __init__(self, code: NoCode, options: ReceiverOptions) -> None:
        super().__init__(code, options)
        self.is_unchecked = code.crc is None

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        word = tf.cast(pieces[0, 1] >= pieces[0, 0], tf.int32)
        return self.outcome_of(word, self.code.crc is not None, tf.zeros_like(pieces), history)
