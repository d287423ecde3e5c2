"""Users of unknown activity that only their interleavers tell apart."""

import numpy as np
import pytest
import tensorflow as tf
from oracles import BACKENDS

import nbpc_sionna as nb
from nbpc_sionna import arrays

THREE = nb.Codebook.named("huawei").points[[0, 2, 4]]


def scene(code, book, activity, no, count):
    random = np.random.default_rng(0)
    sent = random.random((count, book.num_users)) < activity
    bits = random.integers(0, 2, (*sent.shape, code.k)) * sent[..., None]
    y = (arrays.transmit(code, book, bits) * sent[..., None, None]).sum(axis=1, keepdims=True)
    return bits, sent, y + np.sqrt(no / 2) * (random.standard_normal((*y.shape, 2)) @ [1, 1j])


@pytest.mark.parametrize(
    ("code", "copies", "activity", "receiver"),
    [
        (nb.PolarCode(32, 96), [1, 1], 0.2, "soft"),
        (nb.PolarCode(32, 96), [1, 1], 0.4, "soft"),
        (nb.PolarCode(32, 96), [1, -1], 0.2, "nsd"),  # the same points under other labels
        (nb.PolarCode(32, 96, crc=None), [1, 1.001, 1], 0.1, "soft"),
        (nb.PolarCode(32, 96), [1, 1, 1], 0.2, "soft"),
        (nb.LdpcCode.design(32, 96), [1, 1], 0.2, "soft"),
    ],
)
def test_finding_the_senders_costs_little_at_any_noise(code, copies, activity, receiver):
    book = nb.Codebook(np.concatenate([THREE * factor for factor in copies]))
    for no in (0.25, 0.015, 1e-4, 1e-8):
        bits, sent, y = scene(code, book, activity, no, 100)
        told, found = (
            (
                (arrays.receive(code, book, y, 1.0, no, activity=prior, receiver=receiver) != bits).any(-1)
            ).sum()
            for prior in (sent, activity)
        )
        assert found <= 1.5 * told + 0.03 * sent.sum()


def test_back_ends_agree():
    code, book = nb.NoCode(10, "CRC6"), nb.Codebook(np.tile(THREE[:1], (3, 1, 1)))
    bits, sent, y = scene(code, book, 0.3, 0.05, 100)
    transmitter, options = nb.Transmitter(code, book), nb.ReceiverOptions(iterations=2)
    tf.config.run_functions_eagerly(True)  # compiling would take much longer
    try:
        ours, theirs = (
            nb.JIDDReceiver(transmitter, options, backend)(y, 1.0, 0.05, activity=0.3).numpy()
            for backend in BACKENDS
        )
    finally:
        tf.config.run_functions_eagerly(False)
    alone = sent.sum(axis=1) == 1
    assert sent[alone].sum(axis=0).min() > 5
    assert (theirs != bits)[alone].any(axis=(1, 2)).sum() <= 3
    assert (ours != theirs)[alone].any(axis=(1, 2)).sum() <= 1
