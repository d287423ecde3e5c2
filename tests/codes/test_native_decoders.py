"""The native decoders, one turn at a time, against Sionna, exhaustive search and plain NumPy."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

from nbpc_sionna import LdpcCode, ReceiverOptions
from nbpc_sionna.codes.binary_polar import DistributedCrcCode, ScanCode
from nbpc_sionna.codes.crc import parity_matrix
from nbpc_sionna.codes.field import products
from nbpc_sionna.native import calls


def decode(code, logs, extras=(), last=True, **receiver):
    """Payloads, passed, steps and feedback. Binary codes take and give LLRs, log p(0)/p(1)."""
    binary = logs.ndim == 2
    options = ReceiverOptions(iterations=1 if last else 2, hold_below=0, **receiver, **dict(extras))
    logs = -logs[..., None] if binary else logs
    bits, passed, _, steps, back = calls.decode(
        calls.NumpyBackend(), code, options, logs, soft=True, error=False
    )
    return bits, passed > 0, steps, -back[..., 0] if binary else back


def noisy(code, words, sigma):
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, (words, code.k))
    signs = 1 - 2 * (bits @ code.generator() % 2)
    return bits, 2 / sigma**2 * (signs + sigma * random.standard_normal(signs.shape))


def box_plus(a, b, exact):
    if exact:
        return np.logaddexp(0, a + b) - np.logaddexp(a, b)
    return np.sign(a * b) * np.minimum(abs(a), abs(b))


def scan(llr, priors, exact):
    """The extrinsic output, and the LLRs of the leaves."""
    if len(llr) == 1:
        return priors, llr + priors
    (upper, lower), (first, second) = np.split(llr, 2), np.split(priors, 2)
    left, left_leaves = scan(box_plus(upper, lower, exact), first, exact)
    right, right_leaves = scan(lower + box_plus(upper, left, exact), second, exact)
    output = np.r_[box_plus(left, lower + right, exact), right + box_plus(upper, left, exact)]
    return output, np.r_[left_leaves, right_leaves]


def frozen_priors(code):
    return np.where(np.isin(np.arange(code.n), code.polar.info_positions), 0, 1e6)


@pytest.mark.parametrize("k, n, arithmetic", [(3, 8, "maxlog"), (64, 128, "maxlog"), (30, 64, "exact")])
def test_scan_and_the_feedback_of_pan(k, n, arithmetic):
    code = ScanCode(k, n, crc=None)
    _, llrs = noisy(code, 10, 0.9)
    bits, _, _, feedback = decode(code, llrs, dict(input_weight=0.6), decoder=arithmetic)
    for llr, decided, back in zip(llrs, bits, feedback, strict=True):
        output, leaves = scan(llr, frozen_priors(code), arithmetic == "exact")
        leaves = leaves[code.polar.info_positions]
        untied = abs(leaves) > 1e-4  # min-sum can cancel an LLR exactly
        assert untied.mean() > 0.5
        np.testing.assert_array_equal(decided[untied], leaves[untied] < 0)
        np.testing.assert_allclose(back, output + 0.6 * abs(output).mean() / abs(llr).mean() * llr, atol=2e-3)


@pytest.mark.parametrize("arithmetic", ["maxlog", "exact"])
def test_a_full_list_finds_the_likeliest_word_that_passes(arithmetic):
    code = DistributedCrcCode(2, 16, crc="CRC6")
    _, llrs = noisy(code, 100, 2.5)
    payloads = np.array(list(itertools.product([0, 1], repeat=2)))
    likeliest = payloads[(llrs @ (payloads @ code.generator() % 2).T).argmin(axis=1)]
    bits, passed, _, _ = decode(code, llrs, decoder=arithmetic, list_size=256)
    np.testing.assert_array_equal(bits, likeliest)
    assert passed.all()


def leaf_llr(llr, earlier):
    if len(llr) == 1:
        return llr[0]
    half = len(llr) // 2
    if len(earlier) < half:
        return leaf_llr(box_plus(llr[:half], llr[half:], False), earlier)
    index = np.arange(half)
    left = np.array(earlier[:half]) @ ((index[:, None] & index) == index) % 2
    return leaf_llr(llr[half:] + (1 - 2 * left) * llr[:half], earlier[half:])


def list_until_all_fail(code, llr, list_size):
    """The paths as (cost, inputs) when decoding ends, and whether one of them still passes."""
    positions, parity = code.data_places(), parity_matrix(code.crc, code.k)
    paths = [(0.0, [])]
    for position in range(code.n):
        values = (0, 1) if position in positions else (0,)
        scored = [(cost, inputs, leaf_llr(llr, inputs)) for cost, inputs in paths]
        longer = [(cost + max(0, leaf * (2 * v - 1)), [*u, v]) for cost, u, leaf in scored for v in values]
        paths = sorted(longer)[:list_size]
        bits = np.pad([inputs for _, inputs in paths], [(0, 0), (0, code.n)])[:, positions]
        wrong = (bits[:, : code.k] @ parity % 2 != bits[:, code.k :]) & (positions[code.k :] <= position)
        if wrong.any(axis=1).all():
            return paths, False
    return paths, True


@pytest.mark.parametrize("list_size", [3, 20])
def test_cajids_gives_up_when_all_paths_fail_and_feeds_back_their_bits(list_size):
    code = DistributedCrcCode(12, 32, crc="CRC6")
    _, llrs = noisy(code, 12, 1.3)
    options = {"decoder": "maxlog", "list_size": list_size, "saturation": 2}
    _, passed, steps, feedback = decode(code, llrs, last=False, **options)
    assert passed.any() and steps.min() < steps.max()
    for index, llr in enumerate(llrs):
        paths, passes = list_until_all_fail(code, llr, list_size)
        weights, inputs = np.exp([-cost for cost, _ in paths]), np.array([inputs for _, inputs in paths])
        reached = inputs.shape[1]
        assert passed[index] == passes
        assert steps[index] == 2 * reached - 2 + np.sum(code.polar.info_positions < reached)
        if not passes:
            priors = frozen_priors(code)
            priors[:reached] += np.clip(
                np.log((weights @ (1 - inputs) + 1e-30) / (weights @ inputs + 1e-30)), -2, 2
            )
            np.testing.assert_allclose(feedback[index], scan(llr, priors, False)[0], atol=1e-3)


@pytest.mark.parametrize("ours, theirs, offset", [("exact", "boxplus", 0), ("maxlog", "offset-minsum", 0.5)])
def test_binary_propagation_agrees_with_sionnas_5g_decoder(ours, theirs, offset):
    code = LdpcCode.five_g(112, 256)
    _, llrs = noisy(code, 20, 1.3)
    reference = LDPC5GDecoder(
        LDPC5GEncoder(112, 256), cn_update=theirs, hard_out=False, return_infobits=False, num_iter=4
    )
    padded = np.pad(llrs, [(0, 0), (len(code.symbol_degrees) - 256, 0)])
    _, passed, _, feedback = decode(code, padded, dict(inner_iterations=4, offset=offset), decoder=ours)
    assert not passed.any()
    np.testing.assert_allclose(llrs + feedback[:, -256:], -reference(-llrs.astype(np.float32)), atol=2e-3)


def enumerate_checks(code, logs, iterations, combine, correct):
    """Flooding, with check nodes that try every assignment. Returns the extrinsic output."""
    checks, symbols, coefficients = code.edges.T
    messages, extrinsic = np.zeros((len(checks), code.q)), 0 * logs
    for _ in range(iterations):
        incoming = (logs + extrinsic)[symbols] - messages
        for check in range(checks.max() + 1):
            edges = np.flatnonzero(checks == check)
            values = np.indices([code.q] * len(edges)).reshape(len(edges), -1).T
            values = values[np.bitwise_xor.reduce(products(code.q)[coefficients[edges], values], axis=1) == 0]
            terms = incoming[edges, values]
            for index, edge in enumerate(edges):
                others = (terms.sum(axis=1) - terms[:, index])[np.argsort(values[:, index])]
                message = combine(others.reshape(code.q, -1), axis=1)
                messages[edge] = correct(message - message.max())
        extrinsic = 0 * logs
        np.add.at(extrinsic, symbols, messages)
    return extrinsic - extrinsic.max(axis=1, keepdims=True)


@pytest.mark.parametrize("k, n, q", [(20, 40, 4), (9, 60, 8), (8, 72, 16)])
@pytest.mark.parametrize("arithmetic", ["exact", "maxlog"])
def test_propagation_over_a_field_agrees_with_enumeration(k, n, q, arithmetic):
    code = LdpcCode.design(k, n, q)
    logs = 2 * np.random.default_rng(2).standard_normal((1, len(code.symbol_degrees), q))
    options = dict(inner_iterations=3, scale=0.9, offset=0.3)
    _, passed, steps, feedback = decode(code, logs, options, decoder=arithmetic)
    rule = (
        (logsumexp, np.array) if arithmetic == "exact" else (np.max, lambda x: 0.9 * np.minimum(x + 0.3, 0))
    )
    assert not passed[0] and steps[0] == 3
    np.testing.assert_allclose(feedback[0], enumerate_checks(code, logs[0], 3, *rule), atol=2e-3)


def test_propagation_stops_at_the_first_valid_word():
    code = LdpcCode.design(128, 256, 2)
    sent, llrs = noisy(code, 50, 0.6)
    bits, passed, steps, _ = decode(code, llrs)
    np.testing.assert_array_equal(bits, sent)
    assert passed.all() and 1 < steps.mean() < 6


def test_an_edge_outside_the_code_is_an_error(monkeypatch):
    code = LdpcCode.design(20, 48, 2)
    operands = code.kernel_tables(ReceiverOptions())
    operands[-1][0, 1] = 48
    monkeypatch.setattr(LdpcCode, "kernel_tables", lambda *_: operands)
    with pytest.raises(ValueError, match="an edge leaves the code"):
        decode(code, np.zeros((1, 48)))
