"""`accept_below` bounds the share of blocks that are accepted and wrong."""

import numpy as np
import pytest
import tensorflow as tf
from oracles import BACKENDS, complex_normal, received, small_code

import nbpc_sionna as nb
from nbpc_sionna import arrays

CODED, HUAWEI = nb.Codebook.named("coded"), nb.Codebook.named("huawei")


def scene(code, book, ebno_db, count):
    random = np.random.default_rng(0)
    bits = random.integers(0, 2, (count, book.num_users, code.k))
    x = arrays.transmit(code, book, bits)
    no = x.shape[2] / code.k / 10 ** (ebno_db / 10)
    y = x.sum(axis=1, keepdims=True)
    return bits, y + np.sqrt(no / 2) * (random.standard_normal((*y.shape, 2)) @ [1, 1j]), no


def receive(code, book, y, no, **options):
    return arrays.receive(
        code, book, y, 1.0, no, receiver=nb.ReceiverOptions(**options), return_crc_status=True
    )


@pytest.mark.parametrize(
    ("k", "n", "q", "book", "ebno_db", "threshold", "count", "most_rejected"),
    [
        (24, 64, 2, CODED, 3, 1e-4, 3000, 0.48),  # the bits of a label confirm each other
        (40, 64, 2, CODED, 5, 1e-3, 1500, 0.04),  # and so do two users
        (8, 16, 4, HUAWEI, 5, 1e-4, 5000, 0.13),
        (24, 64, 2, nb.Codebook.design(6, 4, 16), 7, 1e-3, 700, 0.04),  # and whole frames that are wrong
    ],
)
def test_few_blocks_are_accepted_and_wrong(k, n, q, book, ebno_db, threshold, count, most_rejected):
    code = nb.PolarCode(k, n, q, None)
    bits, y, no = scene(code, book, ebno_db, count)
    decoded, passed = receive(code, book, y, no, accept_below=threshold)
    wrong = (decoded != bits).any(axis=-1)
    assert wrong.mean() > 15 * threshold
    assert (wrong & passed).mean() <= 2 * threshold
    assert (~wrong & ~passed).mean() < most_rejected


@pytest.mark.parametrize(
    ("k", "n", "q", "crc", "list_size", "method"),
    [
        (21, 64, 16, None, 1, "exact"),  # padded
        (19, 96, 64, None, 1, "exact"),
        (23, 64, 16, "CRC6", 8, "exact"),
        (58, 128, 16, "CRC6", 8, "maxlog"),
    ],
)
def test_small_error_probabilities_are_calibrated(k, n, q, crc, list_size, method):
    code, random = nb.PolarCode(k, n, q, crc), np.random.default_rng(1)
    bits, variance = random.integers(0, 2, (8000, k)), n / k / 2 / 10**0.15
    noisy = 2 * arrays.encode(code, bits) - 1 + np.sqrt(variance) * random.standard_normal((8000, n))
    wanted = {"return_crc_status": True, "return_error_probability": True}
    decoded, passed, error = arrays.decode(
        code, 2 / variance * noisy, list_size, method=method, accept_below=0.1, **wanted
    )
    np.testing.assert_array_equal(passed, error < 0.1)
    assert error[passed].sum() > 25
    assert 0.5 < (decoded != bits).any(axis=1)[passed].sum() / error[passed].sum() < 1.5


def test_the_verdict_follows_the_posterior_of_an_exhaustive_search():
    code, book = small_code(3, 8, 2), nb.Codebook(CODED.points[:3])
    bits, y, no = scene(code, book, 3, 3000)
    payloads = (np.arange(512)[:, None] >> np.arange(9) & 1).reshape(512, 3, 3)
    signals = arrays.transmit(code, book, payloads).sum(axis=1).reshape(512, -1)
    logs = (2 * (y.reshape(len(y), -1) @ signals.conj().T).real - (abs(signals) ** 2).sum(axis=1)) / no
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    decoded, passed = receive(code, book, y, no, accept_below=1e-3)
    differs = (payloads != decoded[:, None]).any(axis=-1)
    error = (weights[..., None] * differs).sum(axis=1) / weights.sum(axis=1, keepdims=True)
    assert 0.2 < passed.mean() < 0.9
    assert (error[passed] > 2e-3).mean() < 0.005
    assert passed[error < 1e-4].mean() > 0.9
    assert ((decoded != bits).any(axis=-1) & passed).mean() < 1e-3


def test_the_check_changes_no_bit():
    code = nb.PolarCode(21, 64, 16, None)
    _, y, no = scene(code, CODED, 2, 200)
    plain, checked = (
        receive(code, CODED, y, no, stopping="never", accept_below=bound) for bound in (1, 1e-3)
    )
    np.testing.assert_array_equal(plain[0], checked[0])
    assert plain[1].mean() > checked[1].mean() > 0.1


def test_back_ends_agree():
    code, book = small_code(7, 16, 4), nb.Codebook.design(3, 3, 8)
    options = nb.ReceiverOptions(list_size=1, iterations=3, decoder="maxlog", accept_below=0.02)
    transmitter = nb.Transmitter(code, book)
    y, h = received(transmitter(np.random.default_rng(0).integers(0, 2, (200, 3, 7))), 0.15, 1)
    y[:50] += 0.4 * complex_normal(np.random.default_rng(1), *y[:50].shape)  # more than noise
    tf.config.run_functions_eagerly(True)  # compiling would take much longer
    try:
        ours, theirs = (
            nb.JIDDReceiver(transmitter, options, backend, return_crc_status=True)(y, h, 0.15)[1].numpy()
            for backend in BACKENDS
        )
    finally:
        tf.config.run_functions_eagerly(False)
    assert 0.2 < ours.mean() < 0.9
    assert (ours != theirs).sum() <= 3
