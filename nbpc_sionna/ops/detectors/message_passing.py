"""Message passing between users and resources, in TensorFlow.

Messages are logarithms [resource, slot, label, codeword, frame]. Every resource has as many slots as the
busiest has users; a spare slot holds a silent user.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import tensorflow as tf

from ...core.signal import ReceivedSignal
from ..semiring import largest
from ..tensors import fold, shape_of
from ..whitening import whiten

State = tuple[tf.Tensor, ...]


class Detector(Protocol):
    """What a receiver needs of one. `MessagePassing` explains the methods."""

    valid: tf.Tensor  # [frame]

    def start(self) -> State: ...
    def refresh(self, state: State, priors: tf.Tensor, user: tf.Tensor | None = None) -> State: ...
    def evidence(self, state: State) -> tf.Tensor: ...


def padded(rows: Sequence[Sequence[int] | np.ndarray], filler: int) -> np.ndarray:
    width = max(1, *map(len, rows))
    return np.array([np.pad(row, (0, width - len(row)), constant_values=filler) for row in rows], np.int32)


class MessagePassing:
    """The users' side. A subclass says what the resources answer."""

    def __init__(
        self, points: tf.Tensor, graph: np.ndarray, signal: ReceivedSignal, full_messages: bool
    ) -> None:
        users = self.num_users = graph.shape[1]
        self.slot_users = padded([np.flatnonzero(row) for row in graph], users)
        edge_users = self.slot_users.ravel()
        edges = np.arange(len(edge_users))
        self._user_edges = padded([edges[edge_users == user] for user in range(users)], len(edges))
        others = (edge_users[:, None] == edge_users) & (edges[:, None] != edges) & full_messages
        self._other_edges = padded([edges[row & (edge_users < users)] for row in others], len(edges))

        def by_slot(values: tf.Tensor) -> tf.Tensor:
            silent = tf.zeros_like(values[:, :1])
            return tf.gather(tf.concat([values, silent], 1), self.slot_users, batch_dims=1)

        self.y, h, self.valid = whiten(signal, graph)
        self.h = by_slot(h)  # [resource, slot, antenna, codeword, frame]
        self.points = by_slot(tf.transpose(points, [2, 0, 1]))  # [resource, slot, label]
        self.message_shape = [*self.points.shape, *shape_of(self.y)[2:]]

    def start(self) -> State:
        """The state before any message. Its first entry is what the resources tell the users."""
        return (tf.zeros(self.message_shape, self.y.dtype.real_dtype),)

    def answer(self, to_resources: tf.Tensor, state: State) -> State:
        raise NotImplementedError

    def _sum(self, to_users: tf.Tensor, edges: np.ndarray) -> tf.Tensor:
        rows = tf.reshape(to_users, [self.slot_users.size, *self.message_shape[2:]])
        return fold(tf.add, tf.gather(tf.concat([rows, tf.zeros_like(rows[:1])], 0), edges), 1)

    def evidence(self, state: State) -> tf.Tensor:
        """What the resources say about each user: [user, label, codeword, frame]."""
        return self._sum(state[0], self._user_edges)

    def by_resource(self, state: State) -> tf.Tensor:
        """The evidence before its sum: [resource, user, label, codeword, frame]."""
        seats = self.slot_users[:, None] == np.arange(self.num_users)[:, None]
        messages = tf.gather(state[0], seats.argmax(2), batch_dims=1)
        return tf.where(seats.any(2)[..., None, None, None], messages, 0)

    def refresh(self, state: State, priors: tf.Tensor, user: tf.Tensor | None = None) -> State:
        """One flooding step with `priors` shaped like the evidence, for everyone or for one user's edges."""
        own = tf.gather(tf.concat([priors, tf.zeros_like(priors[:1])], 0), self.slot_users)
        to_resources = own + tf.reshape(self._sum(state[0], self._other_edges), self.message_shape)
        renewed = self.answer(to_resources - largest(to_resources, 2), state)
        if user is None:
            return renewed
        chosen = tf.equal(self.slot_users, user)[:, :, None, None, None]
        return tuple(tf.where(chosen, new, old) for new, old in zip(renewed, state, strict=True))
