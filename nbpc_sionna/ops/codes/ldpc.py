"""LDPC codes in TensorFlow: the encoder of long ones, and flooding belief propagation over GF(q).

A word stops at the first valid one. The checks' messages are logarithms [value, slot, check, word] of a
symbol times its coefficient. Every check has as many slots as the busiest has edges, and a spare slot holds a
symbol that is known to be 0.
"""

import numpy as np
import tensorflow as tf

from ...codes import field
from ...codes.ldpc.code import LdpcCode
from ...codes.ldpc.encoder import in_rounds
from ...spec.receiver import ReceiverOptions
from ..semiring import CERTAIN, LARGEST_LOGIT, largest
from ..tensors import fold, pack, repeat, shape_of, to_bits
from .base import BaseTurns, Outcome

# A check's message ends at a log ratio near 41, and a symbol's input at 60 for each piece. So checks that are
# this sure that a symbol is wrong may never outvote it. All the word's logarithms are then halved.
_CONTRADICTION = 36.0


def encode(code: LdpcCode, payloads: tf.Tensor) -> tf.Tensor:
    """Bits [word, k] to symbols [word, symbol], by the steps that `codes.ldpc.encoder.Encoder` explains."""
    encoder = code.sparse_encoder

    def add(cells: tf.Tensor, additions: np.ndarray) -> tf.Tensor:
        if not len(additions):
            return cells
        rounds = tf.constant(in_rounds(additions, spare=encoder.cells), tf.int32)

        def step(index: tf.Tensor, cells: tf.Tensor) -> tf.Tensor:
            pairs = tf.gather(rounds, index)
            return tf.tensor_scatter_nd_add(cells, pairs[:, :1], tf.gather(cells, pairs[:, 1]) & 1)

        return repeat(rounds.shape[0], step, cells) & 1

    length, gap = encoder.length, len(encoder.inverse)
    sources = np.full(encoder.cells + 1, code.k)
    sources[encoder.places] = np.arange(code.k)
    cells = add(tf.gather(tf.pad(tf.transpose(to_bits(payloads)), [[0, 1], [0, 0]]), sources), encoder.first)
    if gap:
        syndrome = tf.cast(cells[length : length + gap], tf.float32)
        solved = tf.cast(tf.matmul(encoder.inverse.T.astype(np.float32), syndrome), tf.int32) & 1
        cells = add(tf.concat([cells[: length + gap], solved, cells[length + 2 * gap :]], 0), encoder.second)
    return pack(tf.transpose(cells[:length]), code.symbol_bits)


def _slots(owners: np.ndarray, count: int = 0) -> np.ndarray:
    """[slot, owner]: the edges of each owner, filled up with the number after the last edge."""
    order, degrees = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=count)
    table = np.full((degrees.max(), len(degrees)), len(owners))
    table[np.arange(len(owners)) - np.repeat(degrees.cumsum() - degrees, degrees), owners[order]] = order
    return table


class Turns(BaseTurns[LdpcCode]):
    def __init__(self, code: LdpcCode, options: ReceiverOptions) -> None:
        super().__init__(code, options)
        checks, symbols, coefficients = np.r_[code.edges, [[0, code.num_symbols, 1]]].T
        edges = _slots(checks[:-1])
        self._symbols, products = symbols[edges], field.products(code.q, code.polynomial)
        self._products = products[coefficients[edges]]  # [slot, check, value]
        # Places in the flattened totals and messages, whose last row is the spare one.
        self._from_totals = (
            np.moveaxis(np.argsort(self._products), 2, 0) * (code.num_symbols + 1) + self._symbols
        )
        places = np.empty(len(symbols), int)
        places[edges] = np.arange(edges.size).reshape(edges.shape)
        own = _slots(symbols[:-1], code.num_symbols)
        sources = np.moveaxis(products[coefficients[own]], 2, 0) * edges.size + places[own]
        self._from_messages = np.where(own < len(code.edges), sources, code.q * edges.size)

    def first_history(self, words: list[int], dtype: tf.DType) -> tf.Tensor:
        return tf.zeros([*self._from_totals.shape, *words], dtype)

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        q, words = self.code.q, shape_of(pieces)[-1]
        pieces = tf.maximum(pieces - largest(pieces, 1), -CERTAIN)
        inputs = self.semiring.join(pieces)
        zero = tf.constant([[[0.0]]] + [[[-LARGEST_LOGIT]]] * (q - 1), pieces.dtype)

        def extrinsic(messages: tf.Tensor) -> tf.Tensor:
            rows = tf.pad(tf.reshape(messages, [self._from_totals.size, words]), [[0, 1], [0, 0]])
            return fold(tf.add, tf.gather(rows, self._from_messages), 1)

        def step(_: tf.Tensor, state: tuple[tf.Tensor, ...]) -> tuple[tf.Tensor, ...]:
            messages, totals, _, valid, inputs = state
            totals = tf.concat([totals, tf.broadcast_to(zero, [q, 1, words])], 1)
            incoming = (
                tf.gather(tf.reshape(totals, [q * totals.shape[1], words]), self._from_totals) - messages
            )
            messages = tf.where(
                valid, messages, self._answer(tf.maximum(incoming - largest(incoming, 0), -CERTAIN))
            )
            votes = extrinsic(messages)
            totals = inputs + votes
            word = q - 1 - tf.argmax(totals[::-1], 0, tf.int32)  # on a tie not the zero word, which is valid
            values = tf.gather(tf.pad(word, [[0, 1], [0, 0]]), self._symbols)
            sums = fold(tf.bitwise.bitwise_xor, tf.gather(self._products, values, batch_dims=2), 0)
            valid = tf.reduce_all(sums == 0, 0)
            if q > 2:
                for_word = fold(tf.add, tf.where(tf.range(q)[:, None, None] == word, votes, 0), 0)
                contradicted = tf.reduce_any(largest(votes, 0)[0] - for_word > _CONTRADICTION, 0)
                scale = 1 - tf.cast(contradicted & ~valid, votes.dtype) / 2
                messages, totals, inputs = scale * messages, scale * totals, scale * inputs
            return messages, totals, word, valid, inputs

        messages = history if self.options.warm_start else tf.zeros_like(history)
        start: tuple[tf.Tensor, ...] = (
            messages,
            inputs + extrinsic(messages),
            tf.zeros_like(inputs[0], tf.int32),
            tf.zeros_like(active),
            inputs,
        )
        messages, _, word, valid, _ = repeat(
            self.options.inner_iterations, step, start, lambda state: tf.reduce_any(active & ~state[3])
        )
        return self.outcome_of(word, valid, self.semiring.split(extrinsic(messages), pieces), messages)

    def _answer(self, logs: tf.Tensor) -> tf.Tensor:
        """For each slot the sum of all others, from sums that double in length from both ends."""
        semiring, slots, q = self.semiring, logs.shape[1], self.code.q
        zero = semiring.from_log(tf.constant([0.0] + [-CERTAIN] * (q - 1), logs.dtype))[:, None, None, None]

        def shifted(sums: tf.Tensor, count: int) -> tf.Tensor:
            return tf.concat([tf.zeros_like(sums[:, :count]) + zero, sums[:, :-count]], 1)

        sums = shifted(semiring.from_log(tf.concat([logs, logs[:, ::-1]], 2)), 1)
        for level in range(max(slots - 2, 0).bit_length()):
            sums = semiring.convolve(sums, shifted(sums, 1 << level))
        before, after = tf.split(sums, 2, 2)
        answers = semiring.to_log(semiring.convolve(before, after[:, ::-1]))
        if self.options.decoder == "exact":
            return answers
        return tf.minimum(answers + self.options.offset, 0) * self.options.scale
