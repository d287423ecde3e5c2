"""The decoders that also exist in TensorFlow, with the interface of `ExternalCode`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
import tensorflow as tf

from ..ops.semiring import CERTAIN
from ..options.decoder import DecoderOptions
from ..options.receiver import ReceiverOptions
from .ldpc import LdpcCode
from .linear_code import LinearCode, NoCode


def has_tensor_decoder(code: LinearCode) -> bool:
    return isinstance(code, NoCode | LdpcCode) and code.q == 2


def tensor_decoder(
    code: LinearCode, receiver: ReceiverOptions, decoder: DecoderOptions, precision: str
) -> Callable[..., Any]:
    if not isinstance(code, LdpcCode):
        return lambda logits: (logits >= 0, tf.zeros_like(logits))
    from sionna.phy.fec.ldpc import LDPCBPDecoder, cn_update_offset_minsum

    def min_sum(messages: Any, llr_clipping: Any = None) -> Any:
        return decoder.scale * cn_update_offset_minsum(messages, llr_clipping, decoder.offset)

    checks, symbols, ones = code.edges.T
    matrix = scipy.sparse.csr_matrix((ones.astype(float), (checks, symbols)))
    propagate = LDPCBPDecoder(
        matrix,
        cn_update="boxplus-phi" if receiver.decoder == "exact" else min_sum,
        hard_out=False,
        num_iter=decoder.inner_iterations,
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
