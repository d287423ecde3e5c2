"""The turn of a user's own decoder."""

import tensorflow as tf

from ...core import own
from ..semiring import MaxLog, SumProduct
from ..tensors import TensorBackend, tamed, to_bits
from .base import BaseTurns, Outcome


class Turns(BaseTurns):
    certain_if_held = False
    xp: TensorBackend  # the loop sets it

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        logs, binary = MaxLog().normalise(MaxLog().join(pieces)), self.code.q == 2
        bits, extrinsic, passed = own.decode(
            self.xp, self.code, tf.transpose(logs[1] - logs[0] if binary else logs)
        )
        extrinsic, passed, unchecked = tf.transpose(tamed(extrinsic)), passed > 0, passed < 0
        feedback = SumProduct().split(
            tf.stack([tf.zeros_like(extrinsic), extrinsic]) if binary else extrinsic, pieces
        )
        unknown = tf.ones_like(passed, pieces.dtype)
        return Outcome(
            tf.transpose(to_bits(bits)),
            passed,
            passed,
            tf.zeros_like(passed),
            unknown,
            feedback,
            history,
            unchecked,
        )
