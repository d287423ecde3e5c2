"""A block that nothing can reject is accepted, so that its errors count as undetected."""

import numpy as np
import pytest
import tensorflow as tf

import nbpc_sionna as nb
from nbpc_sionna import arrays, baselines, sim

BOOK = nb.Codebook.design(3, 3, 4)


def slicer(logits):
    return logits > 0, 0 * logits


def rejecting(logits):
    return *slicer(logits), logits[:, 0] > 1e9


@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": "uncoded", "k": 8},
        {"code": "none", "k": 8, "backend": "xla", "iterations": 1},
        {"code": "none", "k": 8, "activity": 0.5, "activity_known": True},
        {"link": nb.LinkSpec(nb.NoCode(8), BOOK, decoder=slicer, compilable=False)},
        {"code": nb.ExternalCode(8, 8, tf.identity, slicer), "iterations": 2},
        {
            "code": nb.ExternalCode(8, 8, tf.identity, slicer, compilable=False),
            "backend": "xla",
            "iterations": 1,
        },
    ],
)
def test_every_error_is_undetected_and_no_block_is_rejected(settings):
    book = {} if "link" in settings else {"codebook": BOOK}
    (curve,) = sim.run(sim.Study(**settings, **book, label="A", ebno=3, max_frames=32, batch_size=32))
    (point,) = curve.points
    assert point.undetected_errors == point.block_errors > 5 and point.false_rejections == 0
    assert point.block_errors < point.sent_blocks and curve.task.endswith("-unchecked")


def test_it_does_not_stop_the_loop_and_a_decoders_own_verdict_stands():
    code, options = nb.NoCode(8), nb.ReceiverOptions(iterations=4, stopping="crc")
    for decoder in (slicer, rejecting):
        batch = nb.Link(code, BOOK, receiver=options, decoder=decoder).run(4, 3.0)
        assert np.all(batch.iterations == 4) and np.all(batch.crc_ok == (decoder is slicer))


def test_retransmission_needs_a_verdict():
    assert nb.LinkSpec(nb.NoCode(8), BOOK, decoder=rejecting, transmissions=2).access
    for code, decoder in ((nb.NoCode(8), slicer), (nb.ExternalCode(8, 8, tf.identity, slicer), None)):
        with pytest.raises(ValueError, match="returns `passed`"):
            nb.Link(code, BOOK, decoder=decoder, transmissions=2)


def test_a_scan_decoder_without_a_crc_still_tells_whether_it_found_a_codeword():
    code = baselines.make_spec("polar-scan", 16, 32).code
    assert arrays.decode(code, 8 * arrays.encode(code, np.ones(16)) - 4, return_crc_status=True)[1]
