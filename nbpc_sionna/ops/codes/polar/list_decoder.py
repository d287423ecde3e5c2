"""CRC-aided successive cancellation list decoding over GF(q), in TensorFlow.

Each level of the tree is one loop over a node's two children, so the graph grows with log n. Messages are
[value, position, path], the paths of all words side by side. A subtree reports which earlier path each of
its survivors came from.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from ....codes.polar import pretransform
from ....codes.polar.tables import FROZEN, LAZY, Tables, for_all_leaves
from ...semiring import IMPOSSIBLE, LOG_2, Semiring
from ...tensors import fold, like, pack, repeat, shape_of, unpack


class Paths(NamedTuple):
    """`pruned` is the probability of all dropped paths, each times its chance of meeting the later frozen
    symbols (Yuan, Duffy and Médard, "Soft-output successive cancellation list decoding")."""

    symbols: tf.Tensor  # [position, word · path]
    origins: tf.Tensor  # [word · path]
    metrics: tf.Tensor  # logarithms, [word, path]
    pruned: tf.Tensor  # logarithms, [word]
    states: tf.Tensor  # of the pre-transform, [word · path]


class Decision(NamedTuple):
    """The likeliest word that passes its checks, or else the likeliest."""

    word: tf.Tensor  # [word, position]
    passed: tf.Tensor
    error: tf.Tensor  # the estimated probability that the word is wrong; 1 if it did not pass
    candidates: tf.Tensor  # [position, word, path]
    metrics: tf.Tensor
    pruned: tf.Tensor
    passes: tf.Tensor  # [word, path]
    unlisted: tf.Tensor  # the part of `error` that words outside the list make up


class ListDecoder:
    def __init__(self, tables: Tables, semiring: Semiring, list_size: int) -> None:
        self.tables, self.semiring, self.list_size = tables, semiring, list_size

    def __call__(self, messages: tf.Tensor) -> Decision:
        """Decodes messages [value, position, word]."""
        q, size, words = shape_of(messages)
        messages = tf.tile(messages[..., None], [1, 1, 1, self.list_size])
        first_alone = tf.constant([0] + [IMPOSSIBLE] * (self.list_size - 1), messages.dtype)
        metrics = tf.broadcast_to(first_alone, [words, self.list_size])
        messages = tf.reshape(messages, [q, size, words * self.list_size])
        zeros = tf.zeros([words * self.list_size], tf.int32)
        start = Paths(zeros, zeros, metrics, metrics[:, 0] + IMPOSSIBLE, zeros)
        return self._choose(self._visit(tf.constant(1), messages, start))

    def _unmoved(self, messages: tf.Tensor, paths: Paths) -> Paths:
        _, size, lanes = shape_of(messages)
        return paths._replace(symbols=tf.zeros([size, lanes], tf.int32), origins=tf.range(lanes))

    def _visit(self, node: tf.Tensor, messages: tf.Tensor, paths: Paths) -> Paths:
        start = self._unmoved(messages, paths)
        decode = self._split if messages.shape[1] == 1 else self._descend
        result: Paths = tf.cond(
            tf.gather(for_all_leaves(self.tables.kinds == FROZEN), node),
            lambda: like(self._freeze(node, messages, start), start),
            lambda: like(decode(node, messages, start), start),
        )
        return result

    def _freeze(self, node: tf.Tensor, messages: tf.Tensor, paths: Paths) -> Paths:
        chance = tf.reshape(fold(tf.add, self.semiring.to_log(messages[0]), 0), shape_of(paths.metrics))
        # Every path meets the shortened symbols, a dropped one too.
        code, count = self.tables.code, messages.shape[1]
        unknown = tf.clip_by_value(code.matching.known_from + code.num_symbols - node * count, 0, count)
        bits = tf.cast(unknown * code.symbol_bits, chance.dtype)
        return paths._replace(metrics=paths.metrics + chance, pruned=paths.pruned - bits * LOG_2)

    def _descend(self, node: tf.Tensor, messages: tf.Tensor, paths: Paths) -> Paths:
        tables, semiring = self.tables, self.semiring
        upper, lower = tf.split(messages, 2, axis=1)

        def to_right(left: Paths) -> tf.Tensor:
            q, half, lanes = shape_of(upper)
            rows = (left.symbols ^ tables.times_gamma[:, None, None]) * half + np.arange(half)[:, None]
            shifted = tf.gather(tf.reshape(upper, [q * half * lanes]), rows * lanes + left.origins)
            return semiring.normalise(semiring.times(shifted, tf.gather(lower, left.origins, axis=2)))

        def visit_child(side: tf.Tensor, state: tuple[tf.Tensor, Paths]) -> tuple[tf.Tensor, Paths]:
            earlier = state[1]
            child = tf.cond(
                side == 0,
                lambda: like(semiring.convolve(upper, tf.gather(lower, tables.over_gamma)), upper),
                lambda: like(to_right(earlier), upper),
            )
            later = self._visit(2 * node + side, child, earlier)
            origins = tf.gather(earlier.origins, later.origins)
            return tf.gather(earlier.symbols, later.origins, axis=1), later._replace(origins=origins)

        start = self._unmoved(upper, paths)
        left, right = repeat(2, visit_child, (start.symbols, start))
        upper_symbols = left ^ tf.gather(tables.times_gamma, right.symbols)
        return right._replace(symbols=tf.concat([upper_symbols, right.symbols], axis=0))

    def _split(self, node: tf.Tensor, messages: tf.Tensor, paths: Paths) -> Paths:
        q, size = self.tables.code.q, self.list_size
        words = shape_of(paths.metrics)[0]
        # Ties go to the larger symbol, so that a silent channel does not yield the zero word, which passes
        # every CRC.
        logs = tf.transpose(self.semiring.to_log(messages[::-1, 0]))
        extended = tf.reshape(logs + tf.reshape(paths.metrics, [words * size, 1]), [words, size * q])
        allowed, position = tf.ones_like(extended, tf.bool), node - len(self.tables.kinds)
        if (self.tables.kinds == LAZY).any():
            likeliest = tf.argmax(logs, 1, tf.int32)[:, None] == tf.range(q)
            splits = tf.gather(self.tables.kinds != LAZY, position)
            allowed = splits | tf.reshape(likeliest, [words, size * q])
        if self.tables.code.pretransform:
            extended, paths = self._keep_to_cosets(position, extended, paths)
        metrics, chosen = tf.math.top_k(tf.where(allowed, extended, 4 * IMPOSSIBLE), size)

        kept = allowed & (extended >= metrics[:, -1:])
        ties = tf.reduce_sum(tf.cast(kept, tf.int32), 1, keepdims=True) - size
        tied = tf.where(
            ties > 0, metrics[:, -1:] + tf.math.log(tf.cast(tf.maximum(ties, 1), logs.dtype)), IMPOSSIBLE
        )
        dropped = tf.concat(
            [tf.where(kept, tf.cast(IMPOSSIBLE, logs.dtype), extended), tied, paths.pruned[:, None]], 1
        )
        origins = tf.reshape(chosen // q + size * tf.range(words)[:, None], [words * size])
        symbols = tf.reshape(q - 1 - chosen % q, [1, words * size])
        states = tf.gather(paths.states, origins)
        if self.tables.code.pretransform:
            bits = unpack(tf.transpose(symbols), self.tables.code.symbol_bits)
            states ^= fold(tf.bitwise.bitwise_xor, bits * tf.gather(self.tables.rules[..., 1], position), 1)
        return Paths(symbols, origins, metrics, self.semiring.log_total(dropped, 1), states)

    def _keep_to_cosets(
        self, position: tf.Tensor, extended: tf.Tensor, paths: Paths
    ) -> tuple[tf.Tensor, Paths]:
        """Rules out the extensions whose frozen part is not the one that their path's state gives."""
        subspaces = self.tables.subspaces
        taps = tf.gather(self.tables.rules[..., 2], position)
        bits = tf.where(taps >= 0, tf.bitwise.right_shift(paths.states[:, None], tf.maximum(taps, 0)) & 1, 0)
        parts = tf.gather(pretransform.frozen_parts(subspaces)[:, ::-1].astype(np.int32), position)
        fits = tf.reshape(pack(bits, subspaces.shape[1]) == parts, shape_of(extended))
        charge = tf.gather(tf.constant((subspaces <= 0).sum(axis=1) * LOG_2, extended.dtype), position)
        return tf.where(fits, extended, 2 * IMPOSSIBLE), paths._replace(pruned=paths.pruned - charge)

    def _choose(self, paths: Paths) -> Decision:
        code, metrics = self.tables.code, paths.metrics
        candidates = tf.reshape(paths.symbols, [code.num_symbols, *shape_of(metrics)])
        syndromes = tf.zeros_like(candidates)
        for bit, checks in enumerate(self.tables.checks.astype(np.int32).T[::-1]):
            syndromes ^= (tf.bitwise.right_shift(candidates, bit) & 1) * checks[:, None, None]
        passes = (fold(tf.bitwise.bitwise_xor, syndromes, 0) == 0) & (metrics > IMPOSSIBLE / 2)
        passed = tf.reduce_any(passes, 1)
        impossible = tf.cast(IMPOSSIBLE, metrics.dtype)
        eligible = tf.where(passes | ~passed[:, None], metrics, impossible)
        best = tf.argmax(eligible, 1, tf.int32)[:, None] == tf.range(self.list_size)
        unlisted = paths.pruned[:, None] - self.tables.check_bits * LOG_2
        others = self.semiring.log_total(tf.concat([tf.where(best, impossible, eligible), unlisted], 1), 1)
        error = tf.where(passed, tf.sigmoid(others - tf.reduce_max(eligible, 1)), 1)
        word = tf.transpose(tf.reduce_sum(tf.where(best, candidates, 0), 2))
        outside = tf.where(passed, error * tf.exp(unlisted[:, 0] - others), 0)
        return Decision(word, passed, error, candidates, metrics, paths.pruned, passes, outside)
