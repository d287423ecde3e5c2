"""The soft values that the detector and the decoders exchange, each way through the interleaver."""

import tensorflow as tf

from ..core.plan import ReceiverPlan
from . import semiring as semirings
from .foms import move
from .semiring import CERTAIN
from .tensors import shape_of


class Group:
    """The users who take one turn together. A decoder sees their frames as one axis of words."""

    def __init__(self, plan: ReceiverPlan, turn: tf.Tensor, frames: int) -> None:
        self._size, self._frames = plan.users_together, frames
        self.users = turn * self._size + tf.range(self._size)
        self.mask = (tf.range(plan.book.num_users) // self._size == turn)[:, None]

    def of(self, values: tf.Tensor) -> tf.Tensor:
        """Their part of [..., user, frame]."""
        return tf.gather(values, self.users, axis=len(values.shape) - 2)

    def as_words(self, values: tf.Tensor) -> tf.Tensor:
        return tf.reshape(values, [*shape_of(values)[:-2], self._size * self._frames])

    def from_words(self, values: tf.Tensor) -> tf.Tensor:
        return tf.reshape(values, [*shape_of(values)[:-1], self._size, self._frames])


class Exchange:
    """The detector has logarithms [user, label, codeword, frame], and the decoders have those of pieces,
    [piece, value, symbol, user, frame]. Feedback is kept as the pieces of the labels."""

    def __init__(self, plan: ReceiverPlan) -> None:
        self._plan, self._routes = plan, plan.routes
        self.semiring = semirings.named(plan.options.detector)

    def no_feedback(self, frames: int, dtype: tf.DType) -> tf.Tensor:
        """It knows only the zeros that pad the last label."""
        routes, symbols, users = self._routes, self._plan.code.num_symbols, self._plan.book.num_users
        shape = [routes.pieces_per_symbol, 1 << routes.piece_bits, symbols, users, frames]
        return self.to_detector(tf.zeros(shape, dtype))

    def label_priors(self, feedback: tf.Tensor) -> tf.Tensor:
        return tf.transpose(self.semiring.join(feedback), [2, 0, 1, 3])

    def to_decoders(self, evidence: tf.Tensor, feedback: tf.Tensor, group: Group | None = None) -> tf.Tensor:
        """What the evidence, and the feedback on a label's other pieces, say about each piece."""
        table = self._routes.to_symbols
        if group is not None:
            evidence, table = tf.gather(evidence, group.users), tf.gather(table, group.users)
            feedback = group.of(feedback)
        pieces = self.semiring.split(tf.transpose(evidence, [1, 2, 0, 3]), feedback)
        return move(pieces, table, self._routes.pieces_per_symbol, CERTAIN)

    def to_detector(self, pieces: tf.Tensor, group: Group | None = None) -> tf.Tensor:
        table = self._routes.to_labels[:, None]
        table = table if group is None else tf.gather(table, group.users)
        return move(pieces, table, self._routes.pieces_per_label, CERTAIN)
