"""All users' transmitters as one layer."""

from typing import Any

import tensorflow as tf

from .. import _checks
from ..codes.polar.code import PolarCode
from ..codes.polar.tables import Tables
from ..ops import encoder, foms
from ..ops.external import ExternalCode
from ..ops.tensors import flatten_leading, pack, restore_leading, shape_of, to_bits
from ..scma.codebook import Codebook
from ..scma.interleaver import Interleaver
from ..scma.routes import Routes
from .base import Layer, register
from .foms import checked_code, resolve_interleaver
from .scma import modulate


@register
class Transmitter(Layer):
    """Encoder, FOMS mapper and SCMA modulator. It has no gradient.

    Args:
        code: a `PolarCode` or an `ExternalCode`.
        book: a `Codebook`.
        interleaver: "symbol", "bit", "none" or an `Interleaver`.
        backend: "auto", "native" or "xla".

    Input:
        bits: [..., J, k].

    Output:
        x [..., J, E, K], where E is the attribute `num_codewords`.
    """

    def __init__(
        self,
        code: PolarCode | ExternalCode,
        book: Codebook,
        interleaver: str | Interleaver = "symbol",
        backend: str = "auto",
        **kwargs: Any,
    ) -> None:
        super().__init__(backend=backend, **kwargs)
        self.code = checked_code(code)
        self.compilable = isinstance(code, PolarCode) or code.compilable
        self.book = _checks.instance("book", book, Codebook)
        self.interleaver = resolve_interleaver(interleaver, code.n, book)
        self._routes = Routes(code._matching, book.label_bits, self.interleaver)
        self.num_codewords = self._routes.num_codewords
        self.remember(code=code, book=book, interleaver=self.interleaver, backend=backend)

    def call(self, bits: tf.Tensor) -> tf.Tensor:
        return self.run_compiled(self.real("bits", bits, self.book.num_users, self.code.k))

    def _symbols(self, bits: tf.Tensor) -> tf.Tensor:
        """Payloads [frame, J, k] to mother codewords [frame, J, symbol]."""
        code, (frames, users, _) = self.code, shape_of(bits)
        payloads = tf.reshape(bits, [frames * users, code.k])
        if isinstance(code, PolarCode):
            symbols = encoder.encode(Tables(code), payloads, self.backend)
        else:
            coded = self.real("the encoder's output", code._encode(payloads), code.n)
            symbols = pack(to_bits(coded), code.symbol_bits)
        return tf.reshape(symbols, [frames, users, code._matching.num_symbols])

    def compute(self, *inputs: Any) -> tf.Tensor:
        bits, leading = flatten_leading(inputs[0], 2)
        labels = foms.map_symbols(self._routes, self._symbols(bits))
        return restore_leading(modulate(tf.constant(self.book.points, self.cdtype), labels), leading)
