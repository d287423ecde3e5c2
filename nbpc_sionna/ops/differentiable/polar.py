"""Soft cancellation with a gradient, and with soft decisions on the payload.

It passes the messages of `soft_cancel`, whose nested branches and loops XLA cannot differentiate.
"""

import numpy as np
import tensorflow as tf

from ...codes.polar.code import PolarCode
from ...codes.polar.tables import Tables
from ...core.decoding import Decoded
from ..decoder import to_logits, to_pieces
from ..semiring import SumProduct, largest
from ..tensors import shape_of
from .program import FLOOR, Arithmetic, Program


class SoftDecoder:
    """The program's inputs: a uniform message, each leaf's prior, the symbols, and the history."""

    def __init__(self, code: PolarCode, natively: bool) -> None:
        self.code, self._tables, self._natively = code, Tables(code), natively
        size, allowed = code.num_symbols, self._tables.allowed
        self._constants = np.concatenate([np.ones((1, code.q)), allowed])
        # What a right child said in the last pass is what its sibling starts from.
        halves = [size >> level for level in range(1, size.bit_length() - 1)]
        rights = [(first, half) for half in halves for first in range(half, size, 2 * half)]
        remembered = [(first, half) for first, half in rights if self._constant(first, half) is None]
        self._remembered = sum(half for _, half in remembered)
        self._program = Program(code.q, 1 + 2 * size + self._remembered)
        symbols, *earlier, _ = np.split(
            self._program.inputs[1 + size :], np.cumsum([size, *(half for _, half in remembered)])
        )
        self._said = dict(zip(remembered, earlier, strict=True))
        self._leaves: dict[int, np.ndarray] = {}
        extrinsic = self._visit(0, symbols)
        # A pre-transformed code is systematic: its payload is in the symbols, and not in the leaves.
        places = self._tables.payload_places if code.pretransform else self._tables.data_places[: code.k]
        holders, bits = np.divmod(places, code.symbol_bits)
        is_one = (np.arange(code.q) >> (code.symbol_bits - 1 - bits[:, None])) & 1
        self._masks = np.stack([1 - is_one, is_one], 1) * (code.pretransform or allowed[holders, None])
        self._holders, self._holder_of_bit = np.unique(holders, return_inverse=True)
        at_holders = (
            extrinsic[self._holders] if code.pretransform else [self._leaves[leaf] for leaf in self._holders]
        )
        self._wanted = np.concatenate([extrinsic, *(self._said[node] for node in remembered), at_holders])

    def _constant(self, first: int, size: int) -> np.ndarray | None:
        """Which of the constants a node says whatever its input, if it is a leaf, all frozen or all free."""
        allowed = self._tables.allowed[first : first + size]
        return 1 + first + np.arange(size) if size == 1 or allowed.all() or not allowed[:, 1:].any() else None

    def _visit(self, first: int, incoming: np.ndarray) -> np.ndarray:
        """Adds the steps of the node whose leaves start at `first`, and names what it says."""
        tables, add, inputs, half = self._tables, self._program.add, self._program.inputs, len(incoming) // 2
        uniform, times, over = inputs[:1], tables.times_gamma, tables.over_gamma
        if not half:
            self._leaves[first] = incoming[0]
            return inputs[1 + first, None]
        upper, lower = incoming[:half], incoming[half:]

        def to_upper_branch(a: np.ndarray, right: np.ndarray) -> np.ndarray:
            return add(a, lower[:, over], right[:, over], uniform)

        def to_lower_branch(left: np.ndarray, d: np.ndarray) -> np.ndarray:
            return add(upper[:, times], left[:, times], uniform, d)

        def prior(start: int) -> np.ndarray:
            constant = self._constant(start, half)
            return self._said.get((start, half), uniform) if constant is None else inputs[constant]

        left, right = prior(first), prior(first + half)
        if tables.allowed[first : first + half, 1:].any():
            left = self._visit(first, to_upper_branch(upper, right))
        if tables.allowed[first + half : first + 2 * half, 1:].any():
            right = self._said[first + half, half] = self._visit(first + half, to_lower_branch(left, lower))
        if (constant := self._constant(first, 2 * half)) is not None:
            return inputs[constant]
        return np.concatenate([to_upper_branch(left, right), to_lower_branch(left, right)])

    def first_history(self, words: list[int], dtype: tf.DType) -> tf.Tensor:
        return tf.ones([self._remembered, self.code.q, *words], dtype)

    def __call__(self, logs: tf.Tensor, history: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        """One pass, from logarithms [value, symbol, word] to payload logits [k, word], extrinsic logarithms
        shaped like the input, and the history for the next pass."""
        code, arithmetic, (q, size, words) = self.code, Arithmetic(), shape_of(logs)
        priors = tf.constant(np.maximum(self._constants, FLOOR)[..., None], logs.dtype)
        messages = tf.transpose(arithmetic.from_log(logs), [1, 0, 2])
        inputs = tf.concat([tf.broadcast_to(priors, [1 + size, q, words]), messages, history], 0)
        extrinsic, history, at_holders = tf.split(
            self._program.run(inputs, self._wanted, self._natively),
            [size, self._remembered, len(self._holders)],
        )
        if code.pretransform:
            at_holders *= tf.gather(messages, self._holders)
        totals = tf.matmul(tf.constant(self._masks, logs.dtype), tf.gather(at_holders, self._holder_of_bit))
        zero, one = tf.unstack(tf.math.log(totals), axis=1)
        return one - zero, tf.transpose(tf.math.log(extrinsic), [1, 0, 2]), history


def decode(code: PolarCode, passes: int, natively: bool, logits: tf.Tensor) -> Decoded:
    """Logits [word, symbol, bit or value] to payload logits, and extrinsic logits shaped like the input.
    Both are 0 for a word with a NaN in it."""
    decoder, semiring = SoftDecoder(code, natively), SumProduct()
    valid, pieces = to_pieces(code, logits)
    pieces -= largest(pieces, 1)
    logs, history = semiring.join(pieces), decoder.first_history(shape_of(valid), logits.dtype)
    for _ in range(passes):
        payloads, extrinsic, history = decoder(logs, history)
    extrinsic = to_logits(semiring.split(extrinsic, pieces), valid, logits)
    return Decoded(tf.transpose(tf.where(valid, payloads, 0)), None, None, None, extrinsic)
