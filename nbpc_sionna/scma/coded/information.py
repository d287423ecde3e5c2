"""What the detector tells each user's decoder, by message passing over a fixed sample of codewords.

The kernels cannot do this job: their single precision differs between machines. A codebook is given as
values [edge, label], with edges in the order of `np.nonzero(graph)`.
"""

import functools
import math

import numpy as np

_TINY = 1e-30


def shuffled(random: np.random.RandomState, values: np.ndarray, rows: int) -> np.ndarray:
    """Each row holds all values, in an order of its own."""
    return np.array([random.permutation(values) for _ in range(rows)])


def joined(factors: list[np.ndarray], join: np.ufunc) -> np.ndarray:
    """All combinations along the first axes, the first factor's most significant."""

    def pair(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        whole = join(first[:, None], second)
        return whole.reshape(-1, *whole.shape[2:])

    return functools.reduce(pair, factors)


class Sample:
    """Labels, noise of variance 1 and channel gains of `size` codewords, stratified."""

    def __init__(self, graph: np.ndarray, order: int, fading: bool, size: int, seed: int) -> None:
        # NumPy promises that RandomState's stream never changes; it makes no such promise for Generator.
        random, shares = np.random.RandomState(seed), (np.arange(size) + 0.5) / size
        radii, turns = np.sqrt(np.log(shares) / np.log(shares).mean()), np.exp(2j * np.pi * shares)

        def complex_normal(rows: int) -> np.ndarray:
            return shuffled(random, radii, rows) * shuffled(random, turns, rows)

        self.graph = graph
        self.labels = shuffled(random, np.arange(max(size, order)) % order, graph.shape[1])[:, :size]
        self.noise = complex_normal(len(graph))
        self.gains = complex_normal(graph.sum()) if fading else np.ones((graph.sum(), 1))


class Plan:
    """How a codebook is detected: which users of each resource are enumerated together, and how often.

    Attributes:
        groups: for each resource, runs of its edges with at most `most` combinations of projections.
        combinations: of the most crowded resource, if it were enumerated whole.
    """

    def __init__(self, values: np.ndarray, graph: np.ndarray, most: int) -> None:
        ordered = np.sort(values, axis=1)
        counts = 1 + (ordered[:, 1:] != ordered[:, :-1]).sum(axis=1)
        self.groups: list[list[slice]] = []
        self.combinations, self._first, self._each = 1, 0, 4 * values.size + 10 * int(counts.sum())
        for row in np.split(counts, graph.sum(axis=1).cumsum()[:-1]):
            sizes, starts = row.tolist(), [0]
            for index in range(1, len(sizes)):
                if math.prod(sizes[starts[-1] : index + 1]) > most:
                    starts.append(index)
            groups = [slice(*ends) for ends in zip(starts, [*starts[1:], len(sizes)], strict=True)]
            enumerated = sum(math.prod(sizes[group]) for group in groups)
            self.groups.append(groups)
            self.combinations = max(self.combinations, math.prod(sizes))
            self._first += 7 * enumerated
            self._each += enumerated if len(groups) == 1 else 8 * enumerated + len(groups) * len(sizes)
        # One pass is exact if each user sends other bits on each resource, and nothing is approximated.
        independent = (
            np.bincount(np.nonzero(graph)[1], np.log2(counts)).max() < math.log2(values.shape[1]) + 1e-9
        )
        self.passes = 1 if independent and max(map(len, self.groups)) == 1 else 2
        self._labels = graph.shape[1] * values.shape[1]

    def work(self, states: int) -> int:
        """Per codeword, in the units of `LinkModel.work`."""
        return self._first + states * (self.passes * self._each + 5 * self._labels)


class _Edge:
    """A user on a resource. Messages run over its distinct projections: [projection, state, codeword]."""

    def __init__(self, user: int, values: np.ndarray, gains: np.ndarray, labels: np.ndarray) -> None:
        distinct, self.of_label = np.unique(values, return_inverse=True)
        self.user, self.projections = user, np.arange(len(distinct))[:, None]
        self.signals = (distinct[:, None] * gains)[:, None]
        self.sent = (self.projections == self.of_label[labels])[:, None]
        self.contribution = values[labels] * gains
        self.evidence = np.ones((len(distinct), 1, 1))

    def ask(self, belief: np.ndarray, known: np.ndarray) -> np.ndarray:
        message = np.tensordot(self.projections == self.of_label, belief, 1) / self.evidence
        return np.where(known[:, self.user, None], self.sent, message / message.sum(axis=0))


def _likelihoods(edges: list[_Edge], y: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    real = joined([-y.real[None], *(edge.signals.real for edge in edges)], np.add)
    imag = joined([-y.imag[None], *(edge.signals.imag for edge in edges)], np.add)
    return np.exp(np.maximum((real**2 + imag**2) / -variance, -200))


def _extrinsic(likelihoods: np.ndarray, messages: list[np.ndarray]) -> list[np.ndarray]:
    """For each edge, the likelihoods summed over the other edges, by halves."""
    if len(messages) == 1:
        return [likelihoods / likelihoods.sum(axis=0) + _TINY]
    head, tail = messages[: len(messages) // 2], messages[len(messages) // 2 :]
    rows, columns = joined(head, np.multiply), joined(tail, np.multiply)
    table = likelihoods.reshape(len(rows), len(columns), *likelihoods.shape[1:])
    return [
        *_extrinsic(np.einsum("ab...,b...->a...", table, columns), head),
        *_extrinsic(np.einsum("ab...,a...->b...", table, rows), tail),
    ]


def _by_groups(edges: list[_Edge], y: np.ndarray, messages: list[np.ndarray], groups: list[slice]) -> list:
    """Each group takes the others as Gaussian noise."""
    pairs = list(zip(edges, messages, strict=True))
    means = np.array([(message * edge.signals).sum(axis=0) for edge, message in pairs])
    variances = np.array(
        [
            (p * np.abs(edge.signals - mean) ** 2).sum(axis=0)
            for (edge, p), mean in zip(pairs, means, strict=True)
        ]
    )
    answers = []
    for group in groups:
        others = np.delete(np.arange(len(edges)), group)
        table = _likelihoods(edges[group], y - means[others].sum(axis=0), 1 + variances[others].sum(axis=0))
        answers += _extrinsic(table, messages[group])
    return answers


def _beliefs(values: np.ndarray, plan: Plan, sample: Sample, known: np.ndarray) -> list[np.ndarray]:
    """For each user [label, state, codeword]."""
    on_resource: dict[int, list[_Edge]] = {}
    for resource, user, row, gains in zip(*np.nonzero(sample.graph), values, sample.gains, strict=True):
        on_resource.setdefault(resource, []).append(_Edge(user, row, gains, sample.labels[user]))
    beliefs, tables = [np.ones((values.shape[1], 1, 1))] * len(sample.labels), {}
    for _ in range(plan.passes):
        for resource, edges in on_resource.items():
            y = sample.noise[resource][None] + sum(edge.contribution for edge in edges)
            messages = [edge.ask(beliefs[edge.user], known) for edge in edges]
            if len(plan.groups[resource]) > 1:
                answers = _by_groups(edges, y, messages, plan.groups[resource])
            else:
                if resource not in tables:
                    tables[resource] = _likelihoods(edges, y, 1)
                answers = _extrinsic(tables[resource], messages)
            for edge, answer in zip(edges, answers, strict=True):
                belief = beliefs[edge.user] * (answer / edge.evidence)[edge.of_label]
                beliefs[edge.user], edge.evidence = belief / belief.sum(axis=0) + _TINY**8, answer
    return beliefs


def information(
    values: np.ndarray, plan: Plan, sample: Sample, known: np.ndarray, piece_bits: int
) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of the information per coded bit, each [user, state].

    Args:
        known: [state, user], whose labels the detector is told. No user is told its own.
        piece_bits: labels reach the decoder in pieces of this width.
    """
    label_bits = values.shape[1].bit_length() - 1
    entropies, variances = np.zeros((2, len(sample.labels), len(known)))
    for user, belief in enumerate(_beliefs(values, plan, sample, known)):
        for before in range(0, label_bits, piece_bits):
            piece = belief.reshape(1 << before, 1 << piece_bits, -1, *belief.shape[1:]).sum(axis=(0, 2))
            logs = np.log2(piece)
            terms = piece * logs
            entropy = -terms.sum(axis=0).mean(axis=-1)
            entropies[user] += entropy
            variances[user] += (terms * logs).sum(axis=0).mean(axis=-1) - entropy**2
    return 1 - entropies / label_bits, np.maximum(variances, 0) / label_bits
