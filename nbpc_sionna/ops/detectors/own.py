"""A user's own detector in the form of ours."""

import tensorflow as tf

from ..._types import Function
from ...core import own
from ...core.backend import ArrayBackend
from ...core.signal import ReceivedSignal
from ...scma.codebook import Codebook
from ..tensors import shape_of, tamed
from ..whitening import whiten
from .message_passing import State


class OwnDetector:
    """Its state is its last answer, [user, label, codeword, frame]."""

    def __init__(self, xp: ArrayBackend, function: Function, book: Codebook, signal: ReceivedSignal) -> None:
        self._xp, self._function, self._book, self._signal = xp, function, book, signal
        self.valid = whiten(signal, book.graph)[2]

    def start(self) -> State:
        frames, _, codewords, _ = shape_of(self._signal.y)
        return (tf.zeros([self._book.num_users, self._book.order, codewords, frames], self._signal.no.dtype),)

    def refresh(self, state: State, priors: tf.Tensor, user: tf.Tensor | None = None) -> State:
        logits = own.detect(self._xp, self._function, self._signal, tf.transpose(priors, [3, 0, 2, 1]))
        return (tf.transpose(tamed(logits), [1, 3, 2, 0]),)

    def evidence(self, state: State) -> tf.Tensor:
        return state[0]
