"""A code's encoder and decoder on their own."""

import functools
from typing import Unpack

import tensorflow as tf

from ..codes.code import Code, checked_code
from ..core import transmission
from ..core.decoding import Decoding
from ..ops import codes, decoder
from ..ops.tensors import TENSORS
from .base import Layer, LayerOptions, register


@register
class NBPolarEncoder(Layer):
    """Appends the CRC, encodes over GF(q) and matches the rate. It has no gradient.

    Args:
        code: a `PolarCode`, or a code of another kind.
        backend: "auto", "native" or "xla".

    Input:
        bits: [..., k].

    Output:
        bits [..., n].

    Examples:
        >>> nb.NBPolarEncoder(nb.PolarCode(k=16, n=64))(tf.ones([10, 16])).shape
        TensorShape([10, 64])
    """

    kernels = "optional"

    def __init__(self, code: Code, backend: str = "auto", **kwargs: Unpack[LayerOptions]) -> None:
        super().__init__(backend=backend, **kwargs)
        self.code = checked_code(code)
        self.adopt(code)
        self.remember(code=code, backend=backend)

    def call(self, bits: tf.Tensor) -> tf.Tensor:
        return self.run_compiled(self.real("bits", bits, self.code.k))

    def compute(self, bits: tf.Tensor) -> tf.Tensor:
        encoder = functools.partial(codes.encode, self.code, natively=self.natively())
        return transmission.encode(TENSORS, encoder, self.code, bits)


@register
class NBPolarDecoder(Layer):
    """CRC-aided successive cancellation list decoding over GF(q). It has no gradient.

    A word with a NaN in it decodes to zeros and fails its CRC.

    Args:
        code: a `PolarCode`. An `LdpcCode` gets 30 iterations of belief propagation instead.
        list_size: 1 to 1,024.
        backend: "auto", "native" or "xla".
        max_list_size: a word that may well be wrong is decoded again with longer lists, up to this size.
        accept_below: a word passes only if its CRC, if any, holds and its error probability is below this.
        method: "exact" or "maxlog" arithmetic.
        lazy_threshold: paths do not split where the code's error rate is at most this.
        input_type: "bit", "symbol", or "auto", which takes symbol logits where the last two axes are
            [code.num_symbols, q] and cannot be bit logits.
        return_crc_status: also return whether the word passed.
        return_error_probability: also return the estimated probability that the word is wrong.
        soft_output: also return a-posteriori logits of the input, from one pass of soft cancellation.

    Input:
        logits: log p(1)/p(0) of the coded bits, [..., n], or log probabilities of the symbols of the mother
            codeword, [..., code.num_symbols, q].

    Output:
        bits [..., k]; then, if asked for, CRC status [...], error probability [...], and logits shaped like
        the input.

    Examples:
        >>> code = nb.PolarCode(k=4, n=64)
        >>> logits = 8 * (nb.NBPolarEncoder(code)([1, 0, 0, 1]).numpy() - 0.5)
        >>> logits[[5, 40]] *= -1  # two wrong bits
        >>> bits, passed = nb.NBPolarDecoder(code, list_size=16, return_crc_status=True)(logits)
        >>> bits.numpy(), bool(passed)
        (array([1., 0., 0., 1.], dtype=float32), True)
    """

    def __init__(
        self,
        code: Code,
        list_size: int = 8,
        backend: str = "auto",
        *,
        max_list_size: int | None = None,
        accept_below: float = 1.0,
        method: str = "exact",
        lazy_threshold: float | None = None,
        input_type: str = "auto",
        return_crc_status: bool = False,
        return_error_probability: bool = False,
        soft_output: bool = False,
        **kwargs: Unpack[LayerOptions],
    ) -> None:
        super().__init__(backend=backend, **kwargs)
        lists = {"list_size": list_size, "max_list_size": max_list_size, "lazy_threshold": lazy_threshold}
        wanted = soft_output, return_crc_status, return_error_probability
        self._decoding = decoding = Decoding(
            code, method, input_type, *wanted, accept_below=accept_below, **lists
        )
        settings = {name: getattr(decoding.options, name) for name in (*lists, "accept_below")}
        settings.update(method=decoding.options.decoder, input_type=decoding.input_type)
        settings.update(
            return_crc_status=decoding.wants_status, return_error_probability=decoding.wants_error
        )
        settings.update(soft_output=decoding.wants_soft)
        for name, value in {"code": code, **settings}.items():
            setattr(self, name, value)
        if max_list_size is None and accept_below == 1:  # the config then stays as it was released
            del settings["max_list_size"], settings["accept_below"]
        self.remember(code=code, backend=backend, **settings)

    def call(self, logits: tf.Tensor) -> tf.Tensor | tuple[tf.Tensor, ...]:
        return self.run_compiled(self.real("logits", logits, *self._decoding.last_axes(logits)))

    def compute(self, logits: tf.Tensor) -> tf.Tensor | tuple[tf.Tensor, ...]:
        decode = functools.partial(decoder.decode, self._decoding, self.natively())
        return self._decoding.run(TENSORS, decode, logits)
