"""The turn of a user's own decoder."""

import tensorflow as tf

from ...codes.code import Code
from ...core import own
from ...core.backend import ArrayBackend
from ..semiring import MaxLog, SumProduct
from ..tensors import tamed, to_bits
from .base import BaseTurns, Outcome


def decode(xp: ArrayBackend, code: Code, logs: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """Logarithms [value, symbol, word] to bits [k, word], extrinsic logarithms, and `own.decode`'s status."""
    binary = code.q == 2
    bits, extrinsic, status = own.decode(xp, code, tf.transpose(logs[1] - logs[0] if binary else logs))
    extrinsic = tf.transpose(tamed(extrinsic))
    extrinsic = tf.stack([tf.zeros_like(extrinsic), extrinsic]) if binary else extrinsic
    return tf.transpose(bits), extrinsic, status


class Turns(BaseTurns[Code]):
    certain_if_held = False

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        bits, extrinsic, status = decode(self.xp, self.code, MaxLog().normalise(MaxLog().join(pieces)))
        feedback, unknown = SumProduct().split(extrinsic, pieces), tf.ones_like(status)
        passed, nobody = status > 0, tf.zeros_like(status, tf.bool)
        return Outcome(to_bits(bits), passed, passed, nobody, unknown, feedback, history, status < 0)
