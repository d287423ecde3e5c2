"""A `Link` around the code and the decoder of a baseline."""

import dataclasses
from typing import Any

import tensorflow as tf

from .. import _checks
from ..layers.base import Layer, register
from ..link import Link
from ..native import binding
from ..ops import backend as backends
from ..ops.detector import resolve_method
from ..ops.external import ExternalCode
from ..ops.observation import make_frames
from ..ops.receiver import NativeCode, receive_natively
from ..ops.tensors import restore_leading, to_bits
from ..options.decoder import DecoderOptions
from ..options.receiver import ReceiverOptions
from ..scma.codebook import Codebook
from ..scma.routes import Routes
from .binary_polar import DistributedCrcCode, ScanCode
from .ldpc import LdpcCode
from .linear_code import LinearCode, NoCode
from .tensor_decoders import has_tensor_decoder, tensor_decoder

FAMILY = "baselines"
_CODES: dict[str, Any] = {kind.algorithm: kind for kind in (NoCode, ScanCode, DistributedCrcCode, LdpcCode)}


def missing_kernels() -> str | None:
    if reason := binding.failure():
        return reason
    library = f"{FAMILY}_{binding.instruction_set()}"
    if binding.library_path(library) is None:
        return f"the library {library} was not built: reinstall with a C++17 compiler"
    return None


def _choose_backend(scheme: str, code: LinearCode, backend: str, precision: str | None) -> str:
    backend = _checks.choice("backend", backend, backends.BACKENDS)
    single = Layer(precision=precision).precision == "single"
    if backend == "xla":
        reason: str | None = "backend='xla' was asked for"
    else:
        reason = missing_kernels() if single else "they compute in single precision only"
    if reason is None:
        return "native"
    if backend == "native" or not has_tensor_decoder(code):
        raise ValueError(f"scheme {scheme!r} needs the native kernels, but {reason}")
    if backend == "auto" and single:
        backends._warn_once(reason)
    return "xla"


class _NativeReceiver(Layer):
    """Stands in for a link's `JIDDReceiver`: y, h, no and err_var to bits, passed and iterations."""

    def __init__(self, link: "BaselineLink") -> None:
        super().__init__(backend="native", precision=link.precision)
        self.book, code = link.book, link.code
        method = resolve_method("detector", link.receiver_options.detector, self.book.graph, self.book.order)
        self.options = link.receiver_options.replace(detector=method)
        self._routes = Routes(code._matching, self.book.label_bits, link.interleaver)
        operands = code._operands(self.options, link.decoder_options)
        # The kernel appends the decoder's steps to each payload.
        self._kernel = lambda: NativeCode(code.k + 1, operands, family=FAMILY)

    def call(self, y: tf.Tensor, h: tf.Tensor, no: tf.Tensor, err_var: tf.Tensor | None = None) -> Any:
        return self.run_compiled(
            self.complex("y", y, None, self._routes.num_codewords, self.book.num_resources),
            self.complex("h", h),
            self.real("no", no),
            None if err_var is None else self.real("err_var", err_var),
        )

    def receive(self, *inputs: Any) -> list[tf.Tensor]:
        points = tf.constant(self.book.points, self.cdtype)
        frames, leading = make_frames(points, *inputs)
        received = receive_natively(
            points, self.book.graph, frames, self._routes, self._kernel(), self.options
        )
        return [restore_leading(part, leading) for part in received]

    def compute(self, *inputs: Any) -> Any:
        bits, passed, iterations = self.receive(*inputs)
        return bits[..., :-1], passed, iterations


@register
class BaselineLink(Link):
    """Made by `make_link`. In its batches `crc_ok` says that a word passed the checks that its scheme has."""

    code: Any
    receiver: Any

    def __init__(
        self,
        scheme: str,
        code: LinearCode,
        decoder: DecoderOptions,
        *,
        book: Codebook,
        receiver: ReceiverOptions,
        backend: str = "auto",
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        backend = _choose_backend(scheme, code, backend, precision)
        generator = code.generator().astype("float32")

        def encode(bits: tf.Tensor) -> tf.Tensor:
            return tf.cast(tf.matmul(tf.cast(to_bits(bits), tf.float32), generator), tf.int32) & 1

        def decode(logits: tf.Tensor) -> Any:
            return in_tensorflow(logits)

        external = ExternalCode(code.k, code.n, encode, decode, crc_length=code.crc_length)
        super().__init__(external, book, receiver=receiver, backend=backend, precision=precision, **kwargs)
        self.scheme, self.code, self.decoder_options = scheme, code, decoder
        if backend == "native":
            self.receiver = _NativeReceiver(self)
            self.compilable = self.channel.compilable
        else:
            in_tensorflow = tensor_decoder(code, receiver, decoder, self.precision)
        own = {
            "scheme": scheme,
            "code": {"algorithm": code.algorithm, **code.get_config()},
            "decoder": dataclasses.asdict(decoder),
        }
        self.remember(**self._arguments() | own)

    def decoder_steps(self, batch_size: int, ebno_db: float) -> tf.Tensor:
        """Simulates frames and returns the work of each user's decoder over all its turns, [batch, J].

        Those are iterations of an LDPC decoder, and clock cycles of a polar one as the paper counts them.
        """
        if self.backend != "native":
            raise ValueError("decoder_steps needs backend='native'")
        batch_size = tf.constant(_checks.integer("batch_size", batch_size, 0, 1 << 20))
        with tf.device("CPU"):
            _, observation = self._send(batch_size, self.noise_variance(ebno_db))
            bits = tf.function(self.receiver.receive, jit_compile=True, autograph=False)(*observation)[0]
        return tf.cast(bits[..., -1], tf.int32)

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Layer:
        _checks.versioned("layer", config, 1)
        fields = dict(config["code"])
        code = _CODES[_checks.choice("algorithm", fields.pop("algorithm", None), _CODES)](**fields)
        return super().from_config(config | {"code": code, "decoder": DecoderOptions(**config["decoder"])})
