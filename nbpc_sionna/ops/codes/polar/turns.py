"""What a polar-coded user does in its turn of the JIDD loop, in TensorFlow."""

import functools
import math

import tensorflow as tf

from ....codes.polar.code import PolarCode
from ....codes.polar.tables import Tables
from ....spec.receiver import ReceiverOptions
from ... import semiring as semirings
from ...tensors import like, shape_of
from ..base import BaseTurns, Outcome
from .encoder import read_payloads
from .growth import Found, Growth, grow
from .list_decoder import Decision, ListDecoder
from .list_feedback import bit_feedback, blend, list_shares
from .soft_cancellation import no_history, soft_cancel


def _packed(growth: Growth, word: tf.Tensor, passes: tf.Tensor) -> tf.Tensor:
    """The loop keeps one tensor as a user's history."""
    rows = tf.reshape(passes, [math.prod(passes.shape[:3]), *shape_of(passes)[3:]])
    return tf.concat([tf.stack(growth), tf.cast(word, rows.dtype), rows], 0)


class Turns(BaseTurns[PolarCode]):
    def __init__(self, code: PolarCode, options: ReceiverOptions) -> None:
        super().__init__(code, options)
        self.tables = Tables(code, options.lazy_threshold)
        self._kept_symbols = code.num_symbols * (options.accept_below < 1)  # for `last_words`

    def _no_passes(self, words: list[int], dtype: tf.DType) -> tf.Tensor:
        code, remember = self.code, self.options.warm_start and self.options.feedback == "scan"
        return no_history(self.semiring, [code.q, code.num_symbols, *words], dtype, remember)

    def first_history(self, words: list[int], dtype: tf.DType) -> tf.Tensor:
        word = tf.zeros([self._kept_symbols, *words], dtype)
        return _packed(Growth.first(self.options, words, dtype), word, self._no_passes(words, dtype))

    def last_words(self, history: tf.Tensor) -> tf.Tensor:
        """[symbol, ...]. They are kept only for `accept_below`."""
        return tf.cast(history[len(Growth._fields) :][: self._kept_symbols], tf.int32)

    def list_words(self, pieces: tf.Tensor, list_size: int) -> tuple[tf.Tensor, tf.Tensor]:
        """A list's words [symbol, word, path], and which of them pass their checks."""
        messages = self.semiring.from_log(self.semiring.join(pieces))
        decision = ListDecoder(self.tables, self.semiring, list_size)(messages)
        return decision.candidates, decision.passes

    def take(self, pieces: tf.Tensor, history: tf.Tensor, iteration: tf.Tensor, active: tf.Tensor) -> Outcome:
        options, semiring, rows = self.options, self.semiring, len(Growth._fields)
        growth, passes = Growth(*tf.unstack(history[:rows])), history[rows + self._kept_symbols :]
        passes = tf.reshape(passes, shape_of(self._no_passes(shape_of(active), history.dtype)))
        pieces -= semirings.largest(pieces, 1)
        messages = semiring.from_log(semiring.join(pieces))
        may_list = active & (iteration >= options.list_from)
        found = self._find_word(messages, may_list)
        adapts = (options.max_list_size or 0) > options.list_size
        if adapts:
            again = functools.partial(self._decode_again, messages)
            found, growth = grow(options, growth, pieces, iteration, may_list, found, again)
        fixed = found.below(options.fix_below)
        held = fixed | found.below(options.hold_below)

        if not self.wants_feedback:
            soft = pieces
        elif options.feedback == "list":
            soft = tf.stack([semiring.join(bits) for bits in tf.split(found.from_list[0], pieces.shape[0])])
        else:
            if adapts:
                pieces *= growth.sharpening
                messages = semiring.from_log(semiring.join(pieces))
            extrinsic, later = soft_cancel(self.tables, semiring, messages, passes)
            passes = tf.where(held, passes, later)
            if options.list_trust > 0:
                extrinsic = blend(semiring, messages, extrinsic, *found.from_list)
            soft = semiring.split(semiring.to_log(extrinsic), pieces)
        feedback = self.certain_or(held, found.word, soft)
        bits = tf.transpose(read_payloads(self.tables, tf.transpose(found.word)))
        passed = found.below(options.accept_below)
        history = _packed(growth, found.word[: self._kept_symbols], passes)
        return Outcome(bits, passed, held, fixed, found.calibrated, feedback, history, tf.zeros_like(passed))

    def _find_word(self, messages: tf.Tensor, may_list: tf.Tensor) -> Found:
        options = self.options
        if options.list_size == 1 or (options.list_from == 1 and not options.one_path_first):
            return self._decode(messages, options.list_size)
        first = self._decode(messages, 1)
        listed = may_list & ~(first.below(options.fix_below) & options.one_path_first)
        return self._decode_again(messages, options.list_size, listed, first)

    def _decode_again(self, messages: tf.Tensor, list_size: int, wanted: tf.Tensor, first: Found) -> Found:
        second = tf.cond(
            tf.reduce_any(wanted), lambda: like(self._decode(messages, list_size), first), lambda: first
        )
        found: Found = tf.nest.map_structure(lambda a, b: tf.where(wanted, b, a), first, second)
        return found

    def _decode(self, messages: tf.Tensor, list_size: int) -> Found:
        code, options = self.code, self.options
        decision = ListDecoder(self.tables, self.semiring, list_size)(messages)
        from_list: tuple[tf.Tensor, ...] = ()
        if options.feedback == "list":
            from_list = (bit_feedback(decision, code.symbol_bits, options.saturation),)
        elif options.list_trust > 0:
            from_list = list_shares(decision, self.semiring, code.q, options.list_trust)
        calibrated = self._calibrated(decision, messages, list_size)
        return Found(tf.transpose(decision.word), decision.passed, decision.error, calibrated, from_list)

    def _calibrated(self, decision: Decision, messages: tf.Tensor, list_size: int) -> tf.Tensor:
        """The error probability without two faults of the list's own.

        Max-log arithmetic counts only the likeliest of the other words, so an exact list is asked instead.
        And the zeros that pad the last symbol rule out hardly any likely word, where a CRC bit halves them.
        """
        exact = decision
        if self.options.decoder != "exact" and (self.wants_error or self.options.accept_below < 1):
            sums = semirings.SumProduct()
            exact = ListDecoder(self.tables, sums, list_size)(sums.from_log(messages))
        more = exact.unlisted * (2 ** (self.tables.check_bits - self.code.crc_length) - 1)
        error = (exact.error + more) / (1 + more)
        error = tf.where(tf.reduce_all(exact.word == decision.word, 1), error, tf.maximum(error, 1 - error))
        return tf.maximum(error, decision.error)
