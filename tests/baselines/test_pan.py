"""The binary JIDD baseline against a plain NumPy receiver, written from Pan et al.'s description."""

import numpy as np
from scipy.special import log_expit, logsumexp

import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.baselines import receivers
from nbpc_sionna.codes.binary_polar import ScanCode

BOOK = nb.Codebook.named("huawei")


def min_sum(a, b):
    return np.sign(a * b) * np.minimum(abs(a), abs(b))


def scan(llrs, priors):
    """The extrinsic output and the leaves' LLRs, along the last axis."""
    if len(priors) == 1:
        return np.broadcast_to(priors, llrs.shape), llrs + priors
    (upper, lower), (first, second) = np.split(llrs, 2, -1), np.split(priors, 2)
    left, left_leaves = scan(min_sum(upper, lower), first)
    right, right_leaves = scan(lower + min_sum(upper, left), second)
    output = min_sum(left, lower + right), right + min_sum(upper, left)
    return np.concatenate(output, -1), np.concatenate([left_leaves, right_leaves], -1)


def detect(y, no, priors):
    """What the resources say, [frame, user, codeword, label], if users tell them only their priors."""
    evidence = np.zeros_like(priors)
    for resource, row in enumerate(BOOK.graph):
        users = np.flatnonzero(row)
        a, b, c = BOOK.points[users, :, resource]
        joint = -(abs(y[..., resource, None, None, None] - (a[:, None, None] + b[:, None] + c)) ** 2) / no
        for axis, user in enumerate(users):
            joint = joint + np.expand_dims(
                priors[:, user], [2 + other for other in range(3) if other != axis]
            )
        for axis, user in enumerate(users):
            evidence[:, user] += logsumexp(joint, tuple({2, 3, 4} - {2 + axis})) - priors[:, user]
    return evidence


def test_the_code_is_that_of_bhattacharyya_at_a_symbol_snr_of_0_db():
    bounds = np.exp([-1.0])
    for _ in range(8):
        bounds = np.stack([2 * bounds - bounds**2, bounds**2], 1).ravel()
    code = ScanCode(128, 256, crc=None)
    np.testing.assert_array_equal(code.polar.info_positions, np.sort(np.argsort(bounds)[:128]))


def test_the_receiver_decides_as_the_published_one():
    code, random, no = ScanCode(128, 256, crc=None), np.random.default_rng(0), 10**-0.3
    interleaver = nb.Interleaver.named("bit", 6, 256, 4)
    order, positions = interleaver.permutations[None], code.polar.info_positions
    bits = random.integers(0, 2, (40, 6, 128))
    y = arrays.transmit(code, BOOK, bits, interleaver).sum(axis=1)
    y = y + np.sqrt(no / 2) * (random.standard_normal((*y.shape, 2)) @ [1, 1j])

    priors = np.zeros((40, 6, 128, 4))
    for _ in range(5):
        labels = detect(y, no, priors).reshape(40, 6, 128, 2, 2)
        llrs = -np.diff(np.stack([logsumexp(labels, -1), logsumexp(labels, -2)], -2)).reshape(40, 6, 256)
        llrs = np.take_along_axis(llrs, np.argsort(order), -1)
        output, leaves = scan(llrs, np.where(np.isin(np.arange(256), positions), 0, 1e3))
        weight = 0.6 * abs(output).mean(-1, keepdims=True) / abs(llrs).mean(-1, keepdims=True)
        feedback = log_expit(np.take_along_axis(output + weight * llrs, order, -1)[..., None] * [1, -1])
        priors = (feedback[:, :, ::2, :, None] + feedback[:, :, 1::2, None]).reshape(40, 6, 128, 4)
    expected = leaves[..., positions] < 0

    options = receivers.preset("polar-scan", "paper").replace(feedback="list")
    decoded = arrays.receive(code, BOOK, y[:, None], 1.0, no, receiver=options, interleaver=interleaver)
    wrong = (expected != bits).any(-1)
    assert 15 < wrong.sum() < 80
    assert (wrong != (decoded != bits).any(-1)).sum() <= 2
    assert 0.95 < (decoded != bits).sum() / (expected != bits).sum() < 1.05
