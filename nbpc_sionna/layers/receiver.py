"""The receiver that iterates between detection and decoding."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from .. import _checks
from ..codes.polar.tables import Tables
from ..ops import receiver as loop
from ..ops import turns
from ..ops.detector import resolve_method
from ..ops.external import ExternalCode
from ..ops.observation import make_frames
from ..ops.tensors import restore_leading
from ..options.receiver import ReceiverOptions, resolve_receiver
from ..scma.routes import Routes
from .base import Layer, register
from .transmitter import Transmitter


@register
class JIDDReceiver(Layer):
    """Joint iterative detection and decoding of all users. It has no gradient.

    Each frame stops on its own. One with a NaN in it gives zeros, failed CRCs and 0 iterations.

    Args:
        transmitter: the `Transmitter` whose signal this receives.
        receiver: "soft", "nsd", "isd" or a `ReceiverOptions`. A name gives the damping for AWGN.
        backend: "auto", "native" or "xla". With a decoder of your own the loop runs on "xla".
        decoder: a soft-in soft-out decoder of the n coded bits, as in `ExternalCode`, to use instead.
        compilable: False runs that decoder eagerly, outside XLA, as in `ExternalCode`.
        return_crc_status: also return whether each user's word passed its checks.
        return_iterations: also return the iterations that each frame took.

    Input:
        y: [..., A, E, K].
        h: broadcasts to [..., A, J, E, K].
        no: the noise variance, which broadcasts to y or has only leading axes of y.
        err_var: optional variance of the error in h, which broadcasts like h.

    Output:
        bits [..., J, k]; then, if asked for, CRC status [..., J] and iterations [...].
    """

    def __init__(
        self,
        transmitter: Transmitter,
        receiver: str | ReceiverOptions = "soft",
        backend: str = "auto",
        *,
        decoder: Callable[..., Any] | None = None,
        compilable: bool = True,
        return_crc_status: bool = False,
        return_iterations: bool = False,
        **kwargs: Any,
    ) -> None:
        if "dtype" not in kwargs:
            kwargs.setdefault(
                "precision", _checks.instance("transmitter", transmitter, Transmitter).precision
            )
        super().__init__(backend=backend, **kwargs)
        if decoder is not None and not callable(decoder):
            raise TypeError(f"decoder must be callable, got {type(decoder).__name__}")
        self.transmitter = _checks.instance("transmitter", transmitter, Transmitter)
        self.options = resolve_receiver(receiver)
        self.decoder = decoder
        self.compilable = _checks.flag("compilable", compilable) and (
            decoder is not None or transmitter.compilable
        )
        self.return_crc_status = _checks.flag("return_crc_status", return_crc_status)
        self.return_iterations = _checks.flag("return_iterations", return_iterations)
        book = transmitter.book
        self._method = resolve_method("detector", self.options.detector, book.graph, book.order)
        if decoder is not None or isinstance(transmitter.code, ExternalCode):
            self.backend = "xla"
        self.remember(
            transmitter=transmitter,
            receiver=self.options,
            backend=backend,
            decoder=decoder,
            compilable=compilable,
            return_crc_status=self.return_crc_status,
            return_iterations=self.return_iterations,
        )

    def call(self, y: tf.Tensor, h: tf.Tensor, no: tf.Tensor, err_var: tf.Tensor | None = None) -> Any:
        return self.run_compiled(
            self.complex("y", y, None, self.transmitter.num_codewords, self.transmitter.book.num_resources),
            self.complex("h", h),
            self.real("no", no),
            None if err_var is None else self.real("err_var", err_var),
        )

    def compute(self, *inputs: Any) -> Any:
        book, code, routes = self.transmitter.book, self.transmitter.code, self.transmitter._routes
        points = tf.constant(book.points, self.cdtype)
        frames, leading = make_frames(points, *inputs)
        options = self.options.replace(detector=self._method)
        if isinstance(code, ExternalCode) or self.decoder is not None:
            options = options.replace(feedback="scan", list_from=1)
            routes, foreign = self._foreign_turns(options)
            received = loop.receive(points, book.graph, frames, routes, foreign, options)
        else:
            if code.crc is None and options.stopping == "crc":
                options = options.replace(stopping="never")
            tables = Tables(code, options.lazy_threshold)
            if self.backend == "native":
                native = loop.NativeCode(code.k, tables.operands)
                received = loop.receive_natively(points, book.graph, frames, routes, native, options)
            else:
                polar = turns.PolarTurns(tables, options)
                received = loop.receive(points, book.graph, frames, routes, polar, options)
        wanted = (True, self.return_crc_status, self.return_iterations)
        outputs = [
            restore_leading(part, leading) for part, keep in zip(received, wanted, strict=True) if keep
        ]
        return outputs[0] if len(outputs) == 1 else tuple(outputs)

    def _foreign_turns(self, options: ReceiverOptions) -> tuple[Routes, turns.Turns]:
        transmitter, code = self.transmitter, self.transmitter.code
        if isinstance(code, ExternalCode) and self.decoder is None:
            return transmitter._routes, turns.ExternalTurns(code._decode, code.k, code.symbol_bits, options)
        assert self.decoder is not None
        as_bits = ExternalCode(code.k, code.n, transmitter, self.decoder, compilable=self.compilable)
        routes = Routes(as_bits._matching, transmitter.book.label_bits, transmitter.interleaver)
        return routes, turns.ExternalTurns(as_bits._decode, code.k, 1, options)
