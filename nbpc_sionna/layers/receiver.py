"""The receiver that iterates between detection and decoding."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from .. import _checks
from ..native.frames import make_frames
from ..native.reception import Received, Reception
from ..ops import codes
from ..ops import receiver as loop
from ..ops.tensors import TensorKit
from ..options.receiver import ReceiverOptions, resolve_receiver
from .base import Layer, register
from .transmitter import Transmitter


@register
class JIDDReceiver(Layer):
    """Joint iterative detection and decoding of all users. It has no gradient.

    Each frame stops on its own. One with a NaN in it gives zeros, failed CRCs and 0 iterations.

    Args:
        transmitter: the `Transmitter` whose signal this receives.
        receiver: "soft", "nsd", "isd" or a `ReceiverOptions`. A name gives the damping for AWGN.
        backend: "auto", "native" or "xla".
        decoder: a soft-in soft-out decoder of the n coded bits, as in `ExternalCode`, to use instead.
        detector: `(y, h, no, prior)` to extrinsic label logits [frame, J, E, M], to use instead.
        estimator: `(y, h, no, prior, err_var)` to a new `(h, err_var)`, called after each iteration.
        compilable: False runs these three eagerly, outside XLA, as in `ExternalCode`.
        return_crc_status: also return whether each user's word passed its checks.
        return_iterations: also return the iterations that each frame took.

    Input:
        y: [..., A, E, K].
        h: broadcasts to [..., A, J, E, K].
        no: the noise variance, one per frame (such as [batch] or [batch, 1]) or broadcasting to y.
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
        detector: Callable[..., Any] | None = None,
        estimator: Callable[..., Any] | None = None,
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
        self.transmitter = _checks.instance("transmitter", transmitter, Transmitter)
        self.options = resolve_receiver(receiver)
        self.decoder, self.detector, self.estimator = decoder, detector, estimator
        own = {"decoder": decoder, "detector": detector, "estimator": estimator}
        self._plan = Reception(
            transmitter.code, transmitter.book, transmitter.interleaver, self.options, **own
        )
        self.compilable = _checks.flag("compilable", compilable) and (
            decoder is not None or transmitter.compilable
        )
        self.kernels = "among own" if self._plan.is_open else "essential"
        if self.backend == "xla":
            codes.definition(self._plan.code)
        self.return_crc_status = _checks.flag("return_crc_status", return_crc_status)
        self.return_iterations = _checks.flag("return_iterations", return_iterations)
        self.remember(
            transmitter=transmitter,
            receiver=self.options,
            backend=backend,
            decoder=decoder,
            compilable=compilable,
            return_crc_status=self.return_crc_status,
            return_iterations=self.return_iterations,
            **{name: own[name] for name in ("detector", "estimator") if own[name] is not None},
        )

    def call(self, y: tf.Tensor, h: tf.Tensor, no: tf.Tensor, err_var: tf.Tensor | None = None) -> Any:
        return self.run_compiled(
            self.complex("y", y, None, self.transmitter.num_codewords, self.transmitter.book.num_resources),
            self.complex("h", h),
            self.real("no", no),
            None if err_var is None else self.real("err_var", err_var),
        )

    def _receive(self, *inputs: Any) -> tuple[Received, list]:
        kit = TensorKit(self.compilable or not self._plan.is_open)
        frames, err_var, leading = make_frames(kit, self._plan.book.num_users, *inputs)
        return loop.receive(kit, self._plan, frames, err_var, self.natively()), leading

    def compute(self, *inputs: Any) -> Any:
        received, leading = self._receive(*inputs)
        wanted = (True, self.return_crc_status, self.return_iterations)
        return TensorKit().restore_all(
            [part for part, keep in zip(received, wanted, strict=False) if keep], leading
        )
