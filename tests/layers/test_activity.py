import functools
import itertools
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from oracles import BACKENDS, complex_normal, received, small_code
from scipy.special import logsumexp

import nbpc_sionna as nb
from nbpc_sionna import arrays

HUAWEI, TRIO = nb.Codebook.named("huawei"), nb.Codebook.design(3, 3, 4)
DESIGNS = Path(__file__).parents[2] / "experiments" / "results" / "codebooks_designs.npz"
ALL = {"return_crc_status": True, "return_iterations": True, "return_activity": True}


def scene(code, book, no, count, activity=0.5, antennas=1):
    random = np.random.default_rng(0)
    sent = random.random((count, book.num_users)) < activity
    bits = random.integers(0, 2, (*sent.shape, code.k)) * sent[..., None]
    return bits, sent, *received(arrays.transmit(code, book, bits) * sent[..., None, None], no, 1, antennas)


def lost(bits, decoded, sent):
    return np.sum((bits != decoded).any(-1) & sent)


@functools.cache
def layer(backend):
    transmitter = nb.Transmitter(nb.NoCode(10, "CRC6"), TRIO)
    return nb.JIDDReceiver(transmitter, nb.ReceiverOptions(iterations=4), backend, **ALL)


def test_back_ends_agree_and_a_bad_prior_spoils_only_its_frame():
    bits, sent, y, h = scene(layer("native").transmitter.code, TRIO, 0.4, 100)
    prior = np.tile(np.float32([0.5, 0.3, 0.6]), (100, 1))
    prior[:20], prior[20:40, 0], prior[40, 1], prior[41, 2] = sent[:20], sent[20:40, 0], np.nan, 1.5
    ours, theirs = (
        [part.numpy() for part in layer(b)(y, h, 0.4, 0.05, tf.constant(prior))] for b in BACKENDS
    )
    assert 5 < lost(bits, ours[0], sent) < sent.sum() - 5
    assert np.sum((ours[3] > 0.02) & (ours[3] < 0.98)) > 10
    for a, b in zip(ours, theirs, strict=True):
        assert np.isclose(a, b, atol=1e-3).reshape(100, -1).all(axis=1).sum() >= 97
        assert not a[40:42].any()
        assert not b[40:42].any()
    np.testing.assert_array_equal(ours[3][:20], sent[:20])


def test_activity_is_the_exact_posterior_where_users_do_not_meet():
    code, book = nb.NoCode(6), nb.Codebook.named("qpsk")
    _, _, y, h = scene(code, book, 1.0, 50)
    words = arrays.transmit(code, book, np.array(list(itertools.product((0, 1), repeat=6)))[:, None])
    logs = -(abs(y[:, None] - h[:, None, :, 0] * words) ** 2 - abs(y[:, None]) ** 2).sum((2, 3, 4))
    odds = np.exp(logsumexp(logs, 1)) / 64 * 0.3 / 0.7
    found = arrays.receive(code, book, y, h, 1.0, activity=0.3, return_activity=True)[1]
    np.testing.assert_allclose(found[:, 0], odds / (1 + odds), atol=1e-4)


def test_a_mask_gives_what_a_codebook_without_the_silent_users_gives():
    code, mask = small_code(26, 64, 16, "CRC6"), np.array([1, 0, 1, 1, 0, 0], bool)
    fewer = nb.Codebook(HUAWEI.points[mask])
    bits, _, y, h = scene(code, fewer, 0.6, 200, 1)
    x = arrays.transmit(code, fewer, bits, "none")
    y, h = received(x, 0.6, 1)
    gains = np.full((200, 1, 6, *h.shape[3:]), np.nan, np.complex64)
    gains[:, :, mask] = h * np.sqrt(np.sum(abs(fewer.points) ** 2) / np.sum(abs(HUAWEI.points[mask]) ** 2))
    errors = np.where(mask, 0, 9)[:, None, None]
    decoded, passed, _, activity = arrays.receive(
        code, HUAWEI, y, gains, 0.6, errors, mask, interleaver="none", **ALL
    )
    expected = arrays.receive(code, fewer, y, h, 0.6, interleaver="none")
    assert 10 < lost(bits, expected, True) < 300
    assert (decoded[:, mask] == expected).all(-1).mean() > 0.99
    assert not decoded[:, ~mask].any()
    assert not passed[:, ~mask].any()
    assert (activity == mask).all()


def own_decoder(code):
    def decode(logits):
        bits, passed, extrinsic = arrays.decode(code, logits, 1, return_crc_status=True, soft_output=True)
        return bits, extrinsic, passed

    return decode


@pytest.mark.parametrize(
    ("code", "book", "no", "options"),
    [
        (small_code(58, 128, 16, "CRC6"), HUAWEI, 0.45, {}),
        (small_code(58, 128, 16, "CRC6"), HUAWEI, 0.4, {"receiver": "nsd"}),
        (small_code(58, 128, 16, "CRC6"), HUAWEI, 0.5, {"receiver": nb.ReceiverOptions(detector="ep")}),
        (
            small_code(58, 128, 16, "CRC6"),
            HUAWEI,
            0.45,
            {"receiver": nb.ReceiverOptions(detector="factored")},
        ),
        (small_code(50, 127, 4), nb.Codebook.design(6, 4, 8), 0.36, {}),
        (nb.LdpcCode.design(64, 128, 4), HUAWEI, 0.4, {}),
        (
            small_code(58, 128, 2, "CRC6"),
            HUAWEI,
            0.4,
            {"decoder": own_decoder(small_code(58, 128, 2, "CRC6"))},
        ),
        (nb.NoCode(64), HUAWEI, 0.02, {}),
    ],
)
def test_finding_out_costs_little_more_than_being_told(code, book, no, options):
    bits, sent, y, h = scene(code, book, no, 120)
    told, blind = (
        lost(bits, arrays.receive(code, book, y, h, no, activity=activity, **options), sent)
        for activity in (sent, None)
    )
    decoded, found = arrays.receive(code, book, y, h, no, activity=0.5, return_activity=True, **options)
    assert 5 < told < blind / 1.5
    assert lost(bits, decoded, sent) < 1.15 * told + 3
    assert np.sum((found > 0.5) != sent) <= 3


def test_verdicts_on_a_crowded_resource_do_not_swing():
    code, book = small_code(16, 32, 4, "CRC6"), nb.Codebook(np.load(DESIGNS)["(24, 8, 4) awgn"])
    bits, sent, *_ = scene(code, book, 0, 400)
    y = (arrays.transmit(code, book, bits) * sent[..., None, None]).sum(1, keepdims=True)
    y += 0.2 * complex_normal(np.random.default_rng(1), *y.shape)
    decoded, found = arrays.receive(code, book, y, 1, 0.04, activity=0.5, return_activity=True)
    assert lost(bits, decoded, sent) + np.sum((found > 0.5) != sent) <= 3


def test_the_code_finds_a_user_whom_the_detector_alone_cannot():
    code, book = small_code(8, 256, 4, "CRC11"), nb.Codebook.named("qpsk")
    _, sent, y, h = scene(code, book, 3.5, 400)

    def misses(code):
        return np.sum(
            sent & (arrays.receive(code, book, y, h, 3.5, activity=0.5, return_activity=True)[1] < 0.5)
        )

    assert misses(code) < misses(nb.NoCode(256)) / 2


def test_an_estimator_of_ones_own_cannot_bring_back_a_silent_user():
    code = small_code(26, 64, 16, "CRC6")
    bits, sent, y, h = scene(code, HUAWEI, 0.4, 100)
    options = nb.ReceiverOptions(schedule="parallel")
    decoded = arrays.receive(
        code, HUAWEI, y, h, 0.4, activity=sent, receiver=options, estimator=lambda y, h, *_: (h, 0)
    )
    assert lost(bits, decoded, sent) < 30


def test_combining_is_cancelling_and_stacking():
    code, random = layer("native").transmitter.code, np.random.default_rng(1)
    bits, _, y, h = scene(code, TRIO, 0, 6, 1, antennas=2)
    x, done = arrays.transmit(code, TRIO, bits), random.random((6, 3)) < 0.5
    earlier, latest = (y, h, 0.1, 0.2), (complex_normal(random, 6, 1, 8, 3), 1, np.arange(6.0))
    rest = ~done[:, None, :, None, None]
    by_layer = [part.numpy() for part in layer("native").combine(earlier, latest, bits, done)]
    for both, gains, no, err_var in by_layer, arrays.combine(code, TRIO, earlier, latest, bits, done):
        np.testing.assert_allclose(both[:, :2], (rest * h * x[:, None]).sum(2), atol=1e-5)
        np.testing.assert_array_equal(both[:, 2:], latest[0])
        np.testing.assert_array_equal(gains, rest * np.concatenate([h, h[:, :1] * 0 + 1], 1))
        np.testing.assert_allclose(no[:, 0], 0.1 + 0.2 * (abs(x) ** 2 * ~rest[:, 0]).sum(1), rtol=1e-5)
        np.testing.assert_array_equal(no[:, 2, 0, 0], latest[2])
        np.testing.assert_allclose(err_var, rest * np.float32([0.2, 0.2, 0])[:, None, None, None])


def test_two_halves_of_the_energy_decode_as_the_whole():
    code, random = small_code(26, 64, 16, "CRC6"), np.random.default_rng(2)
    bits = random.integers(0, 2, (200, 6, 26))
    clean = arrays.transmit(code, HUAWEI, bits).sum(1)[:, None]
    first, second = (clean + 1.2 * complex_normal(random, *clean.shape) for _ in range(2))
    both = arrays.combine(code, HUAWEI, (first, 1, 1.44), (second, 1, 1.44), 0 * bits, np.zeros((200, 6)))
    averaged = arrays.receive(code, HUAWEI, (first + second) / 2, 1, 0.72)
    assert 10 < lost(bits, averaged, True) < 600
    assert (arrays.receive(code, HUAWEI, *both) == averaged).all(-1).mean() > 0.98


def test_bad_input_is_named():
    receiver = layer("native")
    code = receiver.transmitter.code
    bits, sent, y, h = scene(code, TRIO, 1, 4)
    for receive in receiver, functools.partial(arrays.receive, code, TRIO):
        with pytest.raises(ValueError, match="activity must hold booleans or probabilities"):
            receive(y, h, 1.0, activity=[0.5, 2, 0])
        with pytest.raises(ValueError, match=r"activity must broadcast to \[..., J\]"):
            receive(y, h, 1.0, activity=[True, False])
    with pytest.raises(ValueError, match="activity must be known"):
        arrays.receive(code, TRIO, y, h, 1.0, activity=0.5, detector=lambda *inputs: inputs[-1])
    with pytest.raises(TypeError, match=r"latest must be \(y, h, no\)"):
        receiver.combine((y, h, 1.0), y, bits, sent)
    with pytest.raises(ValueError, match="latest must have the batch axes of earlier"):
        arrays.combine(code, TRIO, (y, h, 1.0), (y[:2], h[:2], 1.0), bits, sent)
