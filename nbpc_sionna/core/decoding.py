"""A decoder on its own: its arguments, and the way of its logits through rate matching."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks
from ..codes.code import Code, checked_code
from ..spec import applicability
from ..spec.receiver import single_turn
from .backend import LARGEST_LOGIT, ArrayBackend


class Decoding:
    """Takes the arguments of `NBPolarDecoder`."""

    def __init__(
        self, code: Code, method: str, input_type: str, wanted: dict[str, bool], **options: Any
    ) -> None:
        self.code, self.options = checked_code(code), single_turn(method, **options)
        self.input_type = _checks.choice("input_type", input_type, ("auto", "bit", "symbol"))
        self.wanted = {name: _checks.flag(name, value) for name, value in wanted.items()}
        if code.is_own:
            raise TypeError("an ExternalCode has a decoder of its own: call that")
        judges = self.options.accept_below < 1
        if wanted["return_crc_status"] and code.crc is None and code.kind in ("polar", "none") and not judges:
            raise ValueError("return_crc_status needs a code with a CRC, or a PolarCode and accept_below")
        if wanted["return_error_probability"] and not code.has_error_probability:
            raise ValueError("return_error_probability needs a PolarCode")
        applicability.check_threshold(code, self.options)

    def last_axes(self, logits: Any) -> list[int]:
        symbols = [self.code.num_symbols, self.code.q]
        if self.input_type == "auto":
            return (
                symbols
                if self.code.q != self.code.n and list(logits.shape[-2:]) == symbols
                else [self.code.n]
            )
        return symbols if self.input_type == "symbol" else [self.code.n]

    def run(self, xp: ArrayBackend, decode: Callable[..., Any], logits: Any) -> Any:
        """`decode` is that of `ops.decoder`, or its like."""
        per_symbol = len(self.last_axes(logits)) == 2
        logits, leading = xp.flatten_leading(logits, 1 + per_symbol)
        mother = logits if per_symbol else self._to_mother(xp, logits)
        status, error, soft = (
            self.wanted[name] for name in ("return_crc_status", "return_error_probability", "soft_output")
        )
        *outputs, extrinsic = decode(self.code, self.options, mother, soft=soft, error=error)
        outputs = [output for output, keep in zip(outputs, (True, status, error), strict=True) if keep]
        if soft and per_symbol:
            outputs.append(xp.log_softmax(extrinsic + xp.tamed(mother)))
        elif soft:
            posterior = xp.reshape(
                extrinsic + xp.tamed(mother), [-1, self.code.num_symbols * self.code.symbol_bits]
            )
            outputs.append(xp.take(posterior, self.code.matching.sent_bits, axis=1))
        return xp.restore_all(outputs, leading)

    def _to_mother(self, xp: ArrayBackend, logits: Any) -> Any:
        """Logits of the sent bits, [word, n], to those of the mother codeword, [word, symbol, bit]."""
        code, matching, words = self.code, self.code.matching, xp.shape(logits)[0]
        size = code.num_symbols * code.symbol_bits
        if matching.mode != "none":
            laps = -(-code.n // size)
            padding = [[0, 0], [matching.first_bit, laps * size - code.n - matching.first_bit]]
            padded = xp.pad(xp.where(logits == logits, xp.tamed(logits), logits), padding)
            known = LARGEST_LOGIT * (np.arange(size) >= matching.known_from * code.symbol_bits)
            logits = xp.sum(xp.reshape(padded, [words, laps, size]), 1) - xp.like(known, logits)
        return xp.reshape(logits, [words, code.num_symbols, code.symbol_bits])
