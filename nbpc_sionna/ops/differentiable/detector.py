"""The exact detector of `ops.detectors` in kernels that have a gradient, and answer only who asks."""

from collections.abc import Callable

import numpy as np
import tensorflow as tf

from ...core.signal import ReceivedSignal
from ...native import xla
from ..detectors.message_passing import State, padded
from ..semiring import SumProduct, largest
from ..tensors import fold, shape_of
from ..whitening import whiten

MAX_COMBINATIONS = 1 << 12  # of labels on one resource


def fits(graph: np.ndarray, order: int) -> bool:
    return bool(order ** int(graph.sum(axis=1).max()) <= MAX_COMBINATIONS)


class KernelDetector:
    """Its state is what the resources tell the users, [user, edge, label, codeword, frame]. A user with
    fewer resources than others has spare edges, which carry no signal."""

    def __init__(self, points: tf.Tensor, graph: np.ndarray, signal: ReceivedSignal) -> None:
        resources = padded([np.flatnonzero(column) for column in graph.T], -1)
        edges, (users, degree) = np.arange(resources.size), resources.shape
        shared = (resources.reshape(-1, 1) == resources.ravel()) & (resources.ravel() >= 0)
        rows = [[edge, *edges[row & (edges != edge)]] for edge, row in enumerate(shared)]
        self._edges = padded(rows, -1).reshape(users, degree, -1)

        y, h, self.valid = whiten(signal, graph)
        places = np.maximum(resources, 0)
        h = tf.gather(
            tf.reshape(h, [graph.size, *shape_of(h)[2:]]), places * users + np.arange(users)[:, None]
        )
        points = tf.gather(tf.transpose(points, [0, 2, 1]), places, batch_dims=1)
        # Each edge takes an equal share of its resource's samples.
        shares = (1 / np.maximum(shared.sum(axis=1), 1)).reshape(users, degree, 1, 1, 1, 1)
        signals = h[:, :, None] * points[..., None, None, None] - tf.gather(y, places[..., None]) * shares
        signals *= (resources >= 0).astype(float).reshape(shares.shape)
        signals = tf.concat([tf.math.real(signals), tf.math.imag(signals)], 3)
        _, _, order, parts, codewords, count = shape_of(signals)
        self._signals = tf.reshape(signals, [resources.size, order, parts, codewords * count])
        self._shape = [users, degree, order, codewords, count]

    def start(self) -> State:
        return (tf.zeros(self._shape),)

    def evidence(self, state: State) -> tf.Tensor:
        return fold(tf.add, state[0], 1)

    def refresh(self, state: State, priors: tf.Tensor, user: tf.Tensor | None = None) -> State:
        users, degree, order, codewords, count = shape_of(state[0])
        messages = (priors + self.evidence(state))[:, None] - state[0]
        messages = tf.reshape(messages - largest(messages, 2), [users * degree, order, codewords * count])
        edges = tf.constant(np.concatenate(self._edges)) if user is None else tf.gather(self._edges, user)
        answers = SumProduct().normalise_logs(_answer(edges, self._signals, messages), axis=1)
        answers = tf.reshape(answers, [users if user is None else 1, degree, order, codewords, count])
        if user is None:
            return (answers,)
        return (tf.where((tf.range(users) == user)[:, None, None, None, None], answers, state[0]),)


def _answer(edges: tf.Tensor, signals: tf.Tensor, messages: tf.Tensor) -> tf.Tensor:
    @tf.custom_gradient
    def by_kernel(
        signals: tf.Tensor, messages: tf.Tensor
    ) -> tuple[tf.Tensor, Callable[[tf.Tensor], list[tf.Tensor]]]:
        def call(kernel: str, shapes: list[list[int]], *more: tf.Tensor) -> list[tf.Tensor]:
            operands = [edges, signals, messages, *map(tf.convert_to_tensor, more)]
            return xla.call({"kernel": kernel}, operands, [("float32", [*s, (signals, 3)]) for s in shapes])

        answers = call("answer", [[edges.shape[0], signals.shape[1]]])[0]
        return answers, lambda upstream: call("answer_back", [signals.shape[:3], signals.shape[:2]], upstream)

    return by_kernel(signals, messages)
