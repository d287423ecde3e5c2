"""A model of the soft receiver's loop that predicts a codebook's block error rates in milliseconds.

A user is decoded if the information in its block is enough for the code. That information depends on what
the detector knows of the other users, and on the block's luck. The model plays the loop through for some
thousand draws of luck. Its constants are fitted to the default code: q=16, CRC16 and a list of 8.
"""

import functools
import math
import statistics

import numpy as np

from ...codes.field import bits_of
from .information import Plan, Sample, information, joined, shuffled

_SYMBOL_BITS = 4
_TURNS, _ITERATIONS = 12, 8  # more users take their turns in groups
_SHARED_LUCK = 0.12  # of its variance: users of one resource meet the same noise
_UNEVEN = 0.07  # the code is built for equal bits, and loses where too small a variance shows unequal ones
_DETECTABLE = 1 << 21  # combinations; past them the receiver takes all interference as Gaussian
_USUAL_WORK, _MOST_WORK = 16_000_000, 300_000_000  # of one sample


class LinkModel:
    """For one graph [K, J], order, code size and channel. `work` counts units of two or three nanoseconds."""

    def __init__(self, graph: np.ndarray, order: int, k: int, n: int, fading: bool) -> None:
        self.graph, self.order, self.k, self.n, self.fading = graph, order, k, n, fading
        self.work = 0
        self._sample = functools.cache(lambda size, seed: Sample(graph, order, fading, size, seed))

        # Information is measured with each class of users known or not, and interpolated between.
        num_users, crowd = graph.shape[1], graph.sum(axis=1).max()
        count = num_users if num_users <= 4 else crowd if crowd <= 4 else 3
        self._classes = np.arange(num_users) * count // num_users == np.arange(count)[:, None]
        self._known = bits_of(count) @ self._classes > 0

        rate = min((k + 8) / n, 0.95)  # a list decoder wins half of its CRC back
        self.needed = rate + 0.1 * rate * (1 - rate)  # per coded bit, for half of the blocks to be decoded
        self._blur = (4 * rate * (1 - rate)) ** 0.75 * math.sqrt(0.08 / n + 0.015**2)  # of that threshold
        self._feedback = 0.26 * min(1, 2 * (1 - rate)) ** 0.7  # from a decoder that just fails

        random, draws = np.random.RandomState(2**31), max(256, 24_576 // max(num_users, 6))
        values = np.array([statistics.NormalDist().inv_cdf((index + 0.5) / draws) for index in range(draws)])
        own, shared = shuffled(random, values, num_users), graph.T @ shuffled(random, values, len(graph))
        luck = math.sqrt(1 - _SHARED_LUCK) * own + np.sqrt(_SHARED_LUCK / graph.sum(axis=0))[:, None] * shared
        if fading:  # a fade takes a whole label, which makes very bad luck likelier than its variance says
            values += 0.25 * (min(order.bit_length() - 1, _SYMBOL_BITS) - 1) * np.minimum(values + 1.3, 0)
        self._luck = values[luck.argsort(axis=1).argsort(axis=1)]

    def plan(self, values: np.ndarray) -> tuple[Plan, int, int]:
        """The detector, and size and work of a sample. Costly codebooks get less of the first two."""
        states, size = len(self._known), 4096
        plan = Plan(values, self.graph, 4096)
        for most in (1,) if plan.combinations > _DETECTABLE else (256, 16):
            if most == 1 or 64 * plan.work(states) > _MOST_WORK:
                plan = Plan(values, self.graph, most)
        each = plan.work(states)
        usual = _USUAL_WORK * (3 if self.fading else 1)  # fading is noisier, and leaves less to search
        while size * each > (usual if size > 128 else _MOST_WORK) and size > 4:
            size //= 2
        work = size * each + (50_000 * plan.passes + 200 * self.order) * len(values)
        return plan, size, work * 3 // 2 if len(values) > 64 else work  # their tables outgrow the caches

    def _interference(self, values: np.ndarray) -> np.ndarray:
        """[class, user, other user]: each member's share in what the class does to the user."""
        power, direction = np.zeros(self.graph.shape), np.zeros(self.graph.shape, complex)
        power[self.graph], direction[self.graph] = np.mean(np.abs(values) ** 2, 1), np.mean(values**2, 1)
        overlaps = power.T @ power + (0 if self.fading else 0.9 * (direction.T @ direction.conj()).real)
        np.fill_diagonal(overlaps, 0)
        shares = (overlaps + 1e-4 * overlaps.sum(axis=1, keepdims=True) + 1e-20) * self._classes[:, None]
        return shares / shares.sum(axis=-1, keepdims=True)

    def error_rates(self, values: np.ndarray, ebno_db: float, samples: range = range(1)) -> np.ndarray:
        """Each user's block error rate, for values [edge, label]. `samples` are seeds."""
        (plan, size, work), bits = self.plan(values), self.order.bit_length() - 1
        self.work += len(samples) * work + 25 * (len(self._known) + 4) * self._luck.size
        scaled = values * math.sqrt(10 ** (ebno_db / 10) * self.k * bits / self.n)
        width = math.gcd(bits, _SYMBOL_BITS)
        measured = [
            information(scaled, plan, self._sample(size, seed), self._known, width) for seed in samples
        ]
        means, variances = np.mean(measured, axis=0)
        means -= _UNEVEN * np.maximum(2 * means * (1 - means) - variances, 0)
        interference = self._interference(values)
        # This measure of noise is nearly linear in the interference. A quarter of the decoder's variance
        # makes failures gradual, so that few draws give a smooth rate; the rest counts as luck.
        noises = -1 / np.log(1 - np.clip(means, 1e-6, 1 - 1e-6))
        table = np.stack([noises, np.sqrt(variances / self.n + 0.75 * self._blur**2)], axis=1)

        luck, knowledge, failures = self._luck, np.zeros_like(self._luck), np.ones_like(self._luck)
        total, size = np.zeros(len(luck)), -(-len(luck) // _TURNS)
        for _ in range(_ITERATIONS):
            before = knowledge.copy()
            for start in range(0, len(luck), size):
                turn = slice(start, start + size)
                shares = [np.stack([1 - known, known]) for known in interference[:, turn] @ knowledge]
                noise, spread = (table[turn] @ joined(shares, np.multiply).swapaxes(0, 1)).swapaxes(0, 1)
                margin = 1 - np.exp(-1 / noise) + luck[turn] * spread - self.needed
                failures[turn] = 1 / (1 + np.exp(np.clip(margin / (0.28 * self._blur), -50, 50)))
                feedback = self._feedback * np.exp(np.minimum(margin, 0) / (2 * self._blur))
                knowledge[turn] = 1 - failures[turn] * (1 - feedback)
            going = (np.abs(knowledge - before).max(axis=0) > 0.003) & (failures.max(axis=0) > 1e-4)
            total += failures[:, ~going].sum(axis=1)
            luck, knowledge, failures = luck[:, going], knowledge[:, going], failures[:, going]
            if not going.any():
                break
        return (total + failures.sum(axis=1)) / self._luck.shape[1]
