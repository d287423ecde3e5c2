"""All users' transmitters as one layer."""

import functools
from typing import Unpack

import tensorflow as tf

from .. import _checks
from ..codes.code import Code, checked_code
from ..core import transmission
from ..ops import codes
from ..ops.tensors import TENSORS
from ..scma.codebook import Codebook
from ..scma.interleaver import Interleaver, resolve_interleaver
from ..scma.routes import Routes
from .base import Layer, LayerOptions, register
from .codebook import TrainableCodebook, checked_book


@register
class Transmitter(Layer):
    """Encoder, FOMS mapper and SCMA modulator. It has a gradient to a `TrainableCodebook`, and none to bits.

    Args:
        code: a `PolarCode`, `LdpcCode`, `NoCode` or `ExternalCode`.
        book: a `Codebook`, or a `TrainableCodebook` for a `SoftJIDDReceiver`.
        interleaver: "symbol", "bit", "none" or an `Interleaver`.
        backend: "auto", "native" or "xla".

    Input:
        bits: [..., J, k].

    Output:
        x [..., J, E, K], where E is the attribute `num_codewords`.

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> transmitter = nb.Transmitter(code, book)
        >>> transmitter(tf.ones([10, 6, 16])).shape, transmitter.num_codewords
        (TensorShape([10, 6, 32, 4]), 32)
    """

    kernels = "optional"

    def __init__(
        self,
        code: Code,
        book: Codebook | TrainableCodebook,
        interleaver: str | Interleaver = "symbol",
        backend: str = "auto",
        **kwargs: Unpack[LayerOptions],
    ) -> None:
        super().__init__(backend=backend, **kwargs)
        self.code = checked_code(code)
        self.adopt(code)
        self.book = checked_book(book)
        self.has_gradient = isinstance(book, TrainableCodebook)
        self.interleaver = resolve_interleaver(interleaver, code.n, book)
        self._routes = Routes(code.matching, book.label_bits, self.interleaver)
        self.num_codewords = self._routes.num_codewords
        self.remember(code=code, book=book, interleaver=self.interleaver, backend=backend)

    def call(self, bits: tf.Tensor) -> tf.Tensor:
        bits = self.real("bits", bits, self.book.num_users, self.code.k)
        if self.has_gradient:
            return self.run_compiled(tf.stop_gradient(bits), self.complex("points", self.book.points))
        return self.run_compiled(bits)

    def compute(self, bits: tf.Tensor, points: tf.Tensor | None = None) -> tf.Tensor:
        encoder = functools.partial(codes.encode, self.code, natively=self.natively())
        points = tf.constant(self.book.points, self.cdtype) if points is None else points
        return transmission.transmit(TENSORS, encoder, self._routes, points, bits)


def with_precision_of(transmitter: Transmitter, kwargs: LayerOptions) -> LayerOptions:
    """A receiver computes in its transmitter's precision, unless it is given one."""
    precision = _checks.instance("transmitter", transmitter, Transmitter).precision
    return kwargs if "dtype" in kwargs else {"precision": precision, **kwargs}
