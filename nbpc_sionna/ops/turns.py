"""What a user's decoder does in its turn of the JIDD loop, in TensorFlow."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
import tensorflow as tf

from ..codes.polar.tables import Tables
from ..options.receiver import ReceiverOptions
from . import semiring as semirings
from .encoder import read_payloads
from .list_decoder import ListDecoder
from .list_feedback import bit_feedback, blend, list_shares
from .semiring import CERTAIN, MaxLog, SumProduct
from .soft_cancellation import no_history, soft_cancel
from .tensors import like, shape_of


class Outcome(NamedTuple):
    """The last axis of each runs over the words."""

    bits: tf.Tensor
    passed: tf.Tensor
    held: tf.Tensor
    fixed: tf.Tensor
    feedback: tf.Tensor  # shaped like the turn's input
    history: tf.Tensor  # what the user's next turn gets


class Turns(Protocol):
    k: int

    def first_history(self, words: list, dtype: tf.DType) -> tf.Tensor:
        """The history before any turn; `words` gives the lengths of its last axes."""

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        """Takes logarithms [piece, value, symbol, word], the iteration (from 1), and which words matter."""


def _damped(logs: tf.Tensor, options: ReceiverOptions) -> tf.Tensor:
    return tf.maximum(logs * options.damping, -CERTAIN)


class _Found(NamedTuple):
    word: tf.Tensor
    passed: tf.Tensor
    error: tf.Tensor
    from_list: tuple[tf.Tensor, ...]  # what the feedback needs of the list

    def below(self, bound: float) -> tf.Tensor:
        return self.passed & ((self.error < bound) | (bound >= 1))


class PolarTurns:
    def __init__(self, tables: Tables, options: ReceiverOptions) -> None:
        self.tables, self.options, self.k = tables, options, tables.code.k
        self.semiring = semirings.named(options.decoder)

    def first_history(self, words: list, dtype: tf.DType) -> tf.Tensor:
        code, remember = self.tables.code, self.options.warm_start and self.options.feedback == "scan"
        return no_history(self.semiring, [code.q, code.num_symbols, *words], dtype, remember)

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        options, semiring = self.options, self.semiring
        count, values = pieces.shape[:2]
        pieces -= semirings.largest(pieces, 1)
        messages = semiring.from_log(semiring.join(pieces))
        found = self._find_word(messages, active & (iteration >= options.list_from))
        fixed = found.below(options.fix_below)
        held = fixed | found.below(options.hold_below)

        if options.feedback == "list":
            soft = tf.stack([semiring.join(bits) for bits in tf.split(found.from_list[0], count)])
        else:
            extrinsic, later_history = soft_cancel(self.tables, semiring, messages, history)
            history = tf.where(held, history, later_history)
            if options.list_trust > 0:
                extrinsic = blend(semiring, messages, extrinsic, *found.from_list)
            soft = semiring.split(semiring.to_log(extrinsic), pieces)
        shifts = (
            self.tables.code.symbol_bits // count * np.arange(count, dtype=np.int32)[::-1, None, None, None]
        )
        others = (tf.bitwise.right_shift(found.word, shifts) & (values - 1)) != tf.range(values)[
            :, None, None
        ]
        feedback = tf.where(held, -CERTAIN * tf.cast(others, pieces.dtype), _damped(soft, options))
        bits = tf.transpose(read_payloads(self.tables, tf.transpose(found.word)))
        return Outcome(bits, found.passed, held, fixed, feedback, history)

    def _find_word(self, messages: tf.Tensor, may_list: tf.Tensor) -> _Found:
        options = self.options
        if options.list_size == 1 or (options.list_from == 1 and not options.one_path_first):
            return self._decode(messages, options.list_size)
        first = self._decode(messages, 1)
        listed = may_list & ~(first.below(options.fix_below) & options.one_path_first)
        second = tf.cond(
            tf.reduce_any(listed),
            lambda: like(self._decode(messages, options.list_size), first),
            lambda: first,
        )
        found: _Found = tf.nest.map_structure(lambda a, b: tf.where(listed, b, a), first, second)
        return found

    def _decode(self, messages: tf.Tensor, list_size: int) -> _Found:
        code, options = self.tables.code, self.options
        decision = ListDecoder(self.tables, self.semiring, list_size)(messages)
        from_list: tuple[tf.Tensor, ...] = ()
        if options.feedback == "list":
            from_list = (bit_feedback(decision, code.symbol_bits, options.saturation),)
        elif options.list_trust > 0:
            from_list = list_shares(decision, self.semiring, code.q, options.list_trust)
        return _Found(tf.transpose(decision.word), decision.passed, decision.error, from_list)


class ExternalTurns:
    """Of a decoder with the interface of `ExternalCode`."""

    def __init__(self, decoder: Callable, k: int, symbol_bits: int, options: ReceiverOptions) -> None:
        self.decoder, self.k, self.symbol_bits, self.options = decoder, k, symbol_bits, options

    def first_history(self, words: list, dtype: tf.DType) -> tf.Tensor:
        return tf.zeros(words, dtype)

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        logs = MaxLog().normalise(MaxLog().join(pieces))
        logits = tf.transpose(logs[1] - logs[0] if self.symbol_bits == 1 else logs)
        bits, extrinsic, passed = _checked(self.decoder(logits), logits, self.k)
        extrinsic = tf.transpose(extrinsic)
        whole = tf.stack([tf.zeros_like(extrinsic), extrinsic]) if self.symbol_bits == 1 else extrinsic
        feedback = _damped(SumProduct().split(whole, pieces), self.options)
        return Outcome(tf.transpose(bits), passed, passed, tf.zeros_like(passed), feedback, history)


def _checked(result: object, logits: tf.Tensor, k: int) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    if not isinstance(result, tuple | list) or len(result) not in (2, 3):
        raise TypeError("decoder must return (bits, extrinsic logits) or (bits, extrinsic logits, passed)")
    words = shape_of(logits)[0]
    bits, extrinsic = tf.convert_to_tensor(result[0]), tf.cast(result[1], logits.dtype)
    if not bits.shape.is_compatible_with([None, k]) or not extrinsic.shape.is_compatible_with(logits.shape):
        raise ValueError(
            f"decoder must return bits [word, {k}] and extrinsic logits like its input {logits.shape}, "
            f"got {bits.shape} and {extrinsic.shape}"
        )
    passed = tf.cast(result[2], tf.bool) if len(result) == 3 else tf.zeros([words], tf.bool)
    extrinsic = tf.where(tf.math.is_nan(extrinsic), tf.zeros_like(extrinsic), extrinsic)
    extrinsic = tf.clip_by_value(extrinsic, -semirings.LARGEST_LOGIT, semirings.LARGEST_LOGIT)
    bits = tf.reshape(tf.cast(tf.cast(bits, logits.dtype) > 0.5, tf.int32), [words, k])
    return bits, tf.reshape(extrinsic, shape_of(logits)), tf.reshape(passed, [words])
