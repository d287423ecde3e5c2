"""The binary LDPC baselines' decoder on the "xla" back end, which their stored counts rest on."""

import numpy as np
import scipy.sparse
import tensorflow as tf

from ..._types import Function
from ...codes.ldpc.code import LdpcCode
from ...spec.receiver import ReceiverOptions
from ..semiring import CERTAIN


def sionnas_decoder(code: LdpcCode, options: ReceiverOptions, precision: str) -> Function:
    from sionna.phy.fec.ldpc import LDPCBPDecoder, cn_update_offset_minsum

    def min_sum(messages: tf.Tensor, llr_clipping: float | None = None) -> tf.Tensor:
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
