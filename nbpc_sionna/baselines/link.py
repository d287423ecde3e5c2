"""A `Link` that knows its scheme's name."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
import tensorflow as tf

from .. import _checks
from ..codes.ldpc.code import LdpcCode
from ..codes.linear import LinearCode
from ..layers.base import Layer, register
from ..link import Link
from ..ops.semiring import CERTAIN
from ..spec.receiver import ReceiverOptions
from . import stored


@register
class BaselineLink(Link):
    """Made by `make_link`. In its batches `crc_ok` says that a word passed the checks that its scheme has.

    Its config keeps `decoder`, the options of the decoder, apart from the other ones of `receiver`.

    Examples:
        >>> link = baselines.make_link("polar-scan", k=32, n=64)
        >>> link.scheme, link.decoder_steps(10, 3.0).shape
        ('polar-scan', TensorShape([10, 6]))
    """

    def __init__(
        self,
        scheme: str,
        code: LinearCode,
        decoder: dict[str, Any],
        *,
        receiver: ReceiverOptions,
        backend: str = "auto",
        **kwargs: Any,
    ) -> None:
        options = stored.running_options(receiver, decoder)
        common = Layer(backend=backend, precision=kwargs.get("precision"))
        if common.backend == "xla" and isinstance(code, LdpcCode) and code.q == 2:
            kwargs["decoder"] = _sionnas_decoder(code, options, common.precision)
        super().__init__(code, receiver=options, backend=common.backend, **kwargs)
        self.scheme, self.receiver_options = scheme, receiver
        own = stored.arguments(code, decoder)
        self.remember(**self._arguments() | own | {"scheme": scheme, "receiver": receiver})

    def decoder_steps(self, batch_size: int, ebno_db: float) -> tf.Tensor:
        """Simulates frames and returns the work of each user's decoder over all its turns, [batch, J].

        Those are iterations of an LDPC decoder, and clock cycles of a polar one as the paper counts them.
        """
        if self.backend != "native":
            raise ValueError("decoder_steps needs backend='native'")
        batch_size = tf.constant(_checks.integer("batch_size", batch_size, 0, 1 << 20))
        _, inputs = self._send(batch_size, self.noise_variance(ebno_db))
        return self.receiver._receive(*inputs)[0].steps

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Layer:
        _checks.versioned("layer", config, 1)
        fields = {"version": 1, **config["code"]}
        kind = stored.CODES[_checks.choice("algorithm", fields.pop("algorithm", None), stored.CODES)]
        return super().from_config(config | {"code": kind.from_config(fields)})


def _sionnas_decoder(code: LdpcCode, options: ReceiverOptions, precision: str) -> Callable[..., Any]:
    """The binary LDPC schemes' decoder on the "xla" back end, which their stored counts rest on."""
    from sionna.phy.fec.ldpc import LDPCBPDecoder, cn_update_offset_minsum

    def min_sum(messages: Any, llr_clipping: Any = None) -> Any:
        return options.scale * cn_update_offset_minsum(messages, llr_clipping, options.offset)

    checks, symbols, ones = code.edges.T
    matrix = scipy.sparse.csr_matrix((ones.astype(float), (checks, symbols)))
    propagate = LDPCBPDecoder(
        matrix,
        cn_update="boxplus-phi" if options.decoder == "exact" else min_sum,
        hard_out=False,
        num_iter=options.inner_iterations,
        llr_max=2 * CERTAIN,
        precision=precision,
    )

    def decode(logits: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        logits = tf.clip_by_value(logits, -CERTAIN, CERTAIN)
        totals = propagate(tf.pad(logits, [[0, 0], [matrix.shape[1] - code.n, 0]]))
        word = tf.cast(totals >= 0, tf.int32)
        sums = tf.math.unsorted_segment_sum(tf.gather(tf.transpose(word), symbols), checks, matrix.shape[0])
        bits = tf.gather(word, np.array(code.info_symbols), axis=1)
        return bits, totals[:, -code.n :] - logits, tf.reduce_all(sums & 1 == 0, axis=0)

    return decode
