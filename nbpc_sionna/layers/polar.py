"""The encoder and the list decoder of non-binary polar codes."""

from typing import Any

import tensorflow as tf

from .. import _checks
from ..codes.polar.code import PolarCode
from ..codes.polar.tables import Tables
from ..ops import decoder, encoder
from ..ops.semiring import LARGEST_LOGIT
from ..ops.tensors import flatten_leading, restore_leading, unpack
from ..options.receiver import DECODERS, MAX_LIST_SIZE
from .base import Layer, register


@register
class NBPolarEncoder(Layer):
    """Appends the CRC, encodes over GF(q) and matches the rate. It has no gradient.

    Args:
        code: a `PolarCode`.
        backend: "auto", "native" or "xla".

    Input:
        bits: [..., k].

    Output:
        bits [..., n].
    """

    def __init__(self, code: PolarCode, backend: str = "auto", **kwargs: Any) -> None:
        super().__init__(backend=backend, **kwargs)
        self.code = _checks.instance("code", code, PolarCode)
        self._tables = Tables(code)
        self.remember(code=code, backend=backend)

    def call(self, bits: tf.Tensor) -> tf.Tensor:
        return self.run_compiled(self.real("bits", bits, self.code.k))

    def compute(self, *inputs: Any) -> tf.Tensor:
        payloads, leading = flatten_leading(inputs[0], 1)
        bits = unpack(encoder.encode(self._tables, payloads, self.backend), self.code.symbol_bits)
        if self.code.rate_matching != "none":
            bits = tf.gather(bits, self.code._matching.sent_bits, axis=1)
        return restore_leading(tf.cast(bits, self.rdtype), leading)


@register
class NBPolarDecoder(Layer):
    """CRC-aided successive cancellation list decoding over GF(q). It has no gradient.

    A word with a NaN in it decodes to zeros and fails its CRC.

    Args:
        code: a `PolarCode`.
        list_size: 1 to 256.
        backend: "auto", "native" or "xla".
        method: "exact" or "maxlog" arithmetic.
        lazy_threshold: paths do not split where the code's error rate is at most this.
        input_type: "bit", "symbol", or "auto", which takes symbol logits where the last two axes are
            [code.num_symbols, q] and cannot be bit logits.
        return_crc_status: also return whether the word passed its CRC.
        return_error_probability: also return the estimated probability that the word is wrong.
        soft_output: also return a-posteriori logits of the input, from one pass of soft cancellation.

    Input:
        logits: log p(1)/p(0) of the coded bits, [..., n], or log probabilities of the symbols of the mother
            codeword, [..., code.num_symbols, q].

    Output:
        bits [..., k]; then, if asked for, CRC status [...], error probability [...], and logits shaped like
        the input.
    """

    def __init__(
        self,
        code: PolarCode,
        list_size: int = 8,
        backend: str = "auto",
        *,
        method: str = "exact",
        lazy_threshold: float | None = None,
        input_type: str = "auto",
        return_crc_status: bool = False,
        return_error_probability: bool = False,
        soft_output: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(backend=backend, **kwargs)
        self.code = _checks.instance("code", code, PolarCode)
        self.list_size = _checks.integer("list_size", list_size, 1, MAX_LIST_SIZE)
        self.method = _checks.choice("method", method, DECODERS)
        self.input_type = _checks.choice("input_type", input_type, ("auto", "bit", "symbol"))
        self.return_crc_status = _checks.flag("return_crc_status", return_crc_status)
        self.return_error_probability = _checks.flag("return_error_probability", return_error_probability)
        self.soft_output = _checks.flag("soft_output", soft_output)
        if return_crc_status and code.crc is None:
            raise ValueError("return_crc_status needs a code with a CRC")
        if lazy_threshold is not None:
            lazy_threshold = _checks.real("lazy_threshold", lazy_threshold, 0, 1)
        self._tables = Tables(code, lazy_threshold)
        self.remember(
            code=code,
            list_size=self.list_size,
            backend=backend,
            method=self.method,
            lazy_threshold=lazy_threshold,
            input_type=self.input_type,
            return_crc_status=self.return_crc_status,
            return_error_probability=self.return_error_probability,
            soft_output=self.soft_output,
        )

    def _takes_symbols(self, logits: tf.Tensor) -> bool:
        if self.input_type != "auto":
            return self.input_type == "symbol"
        return self.code.q != self.code.n and logits.shape[-2:] == [self.code.num_symbols, self.code.q]

    def call(self, logits: tf.Tensor) -> Any:
        axes = [self.code.num_symbols, self.code.q] if self._takes_symbols(logits) else [self.code.n]
        return self.run_compiled(self.real("logits", logits, *axes))

    def compute(self, *inputs: Any) -> Any:
        symbols = self._takes_symbols(inputs[0])
        logits, leading = flatten_leading(inputs[0], 2 if symbols else 1)
        mother = logits if symbols else decoder.recover_rate(self.code, logits)
        decoded = decoder.decode(
            self._tables,
            mother,
            method=self.method,
            list_size=self.list_size,
            soft=self.soft_output,
            error=self.return_error_probability,
            backend=self.backend,
        )
        outputs = [decoded.bits]
        if self.return_crc_status:
            outputs.append(decoded.passed)
        if self.return_error_probability:
            outputs.append(decoded.error)
        if decoded.extrinsic is not None:
            known = tf.where(tf.math.is_nan(mother), tf.zeros_like(mother), mother)
            posterior = decoded.extrinsic + tf.clip_by_value(known, -LARGEST_LOGIT, LARGEST_LOGIT)
            outputs.append(tf.nn.log_softmax(posterior) if symbols else self._sent(posterior))
        outputs = [restore_leading(output, leading) for output in outputs]
        return outputs[0] if len(outputs) == 1 else tuple(outputs)

    def _sent(self, mother: tf.Tensor) -> tf.Tensor:
        bits = tf.reshape(mother, [-1, self.code.num_symbols * self.code.symbol_bits])
        return tf.gather(bits, self.code._matching.sent_bits, axis=1)
