"""The message passing algorithm (MPA), which weighs every combination of projections on a resource."""

import math
from collections.abc import Sequence

import numpy as np
import tensorflow as tf

from ...core.signal import ReceivedSignal
from ...scma.projections import projections
from ..semiring import IMPOSSIBLE, Semiring, largest
from ..tensors import shape_of
from .message_passing import MessagePassing, State, padded


class Slot:
    """One slot of resources that have equally many projections there. `groups` is [resource][projection],
    and lists the labels of each."""

    def __init__(self, groups: list[list[list[int]]], order: int) -> None:
        self.count, self._order = len(groups[0]), order
        rows = padded([labels for resource in groups for labels in resource], order)
        self._labels = rows.reshape(len(groups), self.count, -1)
        self._of_label = (self._labels[..., None] == np.arange(order)).any(axis=2).argmax(axis=1)

    def pick(self, points: tf.Tensor) -> tf.Tensor:
        return tf.gather(points, self._labels[..., 0], batch_dims=1)

    def merge(self, logs: tf.Tensor, semiring: Semiring) -> tf.Tensor:
        """Logarithms [resource, label, ...] to [resource, projection, ...]."""
        if self.count == self._order:
            return logs
        logs = tf.concat([logs, tf.zeros_like(logs[:, :1]) + IMPOSSIBLE], 1)
        return semiring.log_total(tf.gather(logs, self._labels, batch_dims=1), 2)

    def spread(self, logs: tf.Tensor) -> tf.Tensor:
        return logs if self.count == self._order else tf.gather(logs, self._of_label, batch_dims=1)


class Enumeration(MessagePassing):
    """Resources whose slots have the same numbers of projections are worked on together. Labels share a
    projection only if the points are `fixed`: a gradient must be able to move them apart."""

    def __init__(
        self,
        semiring: Semiring,
        fixed: np.ndarray | None,
        points: tf.Tensor,
        graph: np.ndarray,
        signal: ReceivedSignal,
        full_messages: bool,
    ) -> None:
        super().__init__(points, graph, signal, full_messages)
        self.semiring, order = semiring, self.points.shape[-1]

        def groups(resource: int, user: int) -> list[list[int]]:
            if user == self.num_users:
                return [list(range(order))]
            if fixed is None:
                return [[label] for label in range(order)]
            return projections(fixed[user, :, resource])

        kinds: dict[tuple[int, ...], dict[int, list[list[list[int]]]]] = {}
        for resource, users in enumerate(self.slot_users):
            slots = [groups(resource, user) for user in users]
            kinds.setdefault(tuple(map(len, slots)), {})[resource] = slots
        self._places = np.argsort([resource for kind in kinds.values() for resource in kind])
        self._kinds = []
        for kind in kinds.values():
            resources = list(kind)
            alike = [Slot(list(slot), order) for slot in zip(*kind.values(), strict=True)]
            y, h, points = (tf.gather(part, resources) for part in (self.y, self.h, self.points))
            faded = [
                h[:, index, None] * slot.pick(points[:, index])[..., None, None, None]
                for index, slot in enumerate(alike)
            ]
            self._kinds.append((resources, alike, self.prepare(y, faded)))

    def answer(self, to_resources: tf.Tensor, state: State) -> State:
        answers = []
        for resources, slots, prepared in self._kinds:
            messages = tf.unstack(tf.gather(to_resources, resources), axis=1)
            merged = [slot.merge(logs, self.semiring) for slot, logs in zip(slots, messages, strict=True)]
            logs = [self.semiring.normalise_logs(logs, axis=1) for logs in self.weigh(prepared, merged)]
            answers.append(tf.stack([slot.spread(each) for slot, each in zip(slots, logs, strict=True)], 1))
        return (tf.gather(tf.concat(answers, 0), self._places),)

    def prepare(self, y: tf.Tensor, faded: list[tf.Tensor]) -> Sequence[tf.Tensor]:
        """The log likelihoods, from each slot's signals [resource, projection, antenna, codeword, frame]."""
        real, imaginary = (
            tf.reduce_sum((part(y)[:, None] - outer_sum([part(signals) for signals in faded])) ** 2, 2)
            for part in (tf.math.real, tf.math.imag)
        )
        logs = -(real + imaginary)
        return [logs - largest(logs, 1)]

    def weigh(self, prepared: Sequence[tf.Tensor], messages: list[tf.Tensor]) -> list[tf.Tensor]:
        """What the likelihoods and the other slots' messages say about each slot's projections."""
        resources, lanes = prepared[0].shape[0], self.message_shape[3:]
        counts = [message.shape[1] for message in messages]
        answers = []
        for slot, count in enumerate(counts):
            before, after = math.prod(counts[:slot]), math.prod(counts[slot + 1 :])
            joint = tf.reshape(prepared[0], [resources, before, count, after, *lanes])
            if others := messages[:slot] + messages[slot + 1 :]:
                joint += tf.reshape(outer_sum(others), [resources, before, 1, after, *lanes])
            answers.append(self.semiring.log_total(joint, 1, 3))
        return answers


def outer_sum(terms: list[tf.Tensor]) -> tf.Tensor:
    """The sums of all combinations along axis 1, the first term's index most significant."""
    total = terms[0]
    for term in terms[1:]:
        resources, count, *rest = shape_of(term)
        total = tf.reshape(total[:, :, None] + term[:, None], [resources, total.shape[1] * count, *rest])
    return total
