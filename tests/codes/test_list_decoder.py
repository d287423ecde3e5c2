"""The native list decoder, with all its short cuts and layouts, against one that takes none."""

import numpy as np
import pytest
from oracles import field, noisy_logits, small_code, to_bits
from scipy.special import expit

from nbpc_sionna import arrays
from nbpc_sionna.native import library


def plain_list_decoder(code, logits, list_size, plus):
    """The best path's coded bits, and the log odds that another word was sent. One word, in logarithms."""
    values = np.arange(code.q)
    times_gamma = np.array(field(code.q)(values) * field(code.q)(code.gamma))
    metrics, pruned = np.zeros(1), -np.inf

    def visit(logs, first):  # [path, position, value] to the survivors' symbols and origins
        nonlocal metrics, pruned
        logs, half = logs - plus.reduce(logs, -1, keepdims=True), logs.shape[1] // 2
        if half:
            upper, lower = logs[:, :half], logs[:, half:]
            sums = plus.reduce(upper[..., values[:, None] ^ times_gamma] + lower[:, :, None], -1)
            left, earlier = visit(sums, first)
            moved = np.take_along_axis(upper[earlier], left[..., None] ^ times_gamma, -1)
            right, later = visit(moved + lower[earlier], first + half)
            return np.hstack([left[later] ^ times_gamma[right], right]), earlier[later]
        if first not in code.info_positions:
            metrics, pruned = metrics + logs[:, 0, 0], pruned - np.log(code.q)
            return np.zeros((len(logs), 1), int), np.arange(len(logs))
        extended = (metrics[:, None] + logs[:, 0]).ravel()
        kept, dropped = np.split(np.argsort(-extended), [list_size])
        metrics, pruned = extended[kept], plus.reduce(extended[dropped], initial=pruned)
        return kept[:, None] % code.q, kept // code.q

    patterns = to_bits(values[:, None], code.symbol_bits)
    words, _ = visit(logits.reshape(1, code.num_symbols, -1).astype(float) @ patterns.T, 0)
    odds = plus.reduce(np.delete(metrics, metrics.argmax()), initial=pruned) - metrics.max()
    return to_bits(words[metrics.argmax()], code.symbol_bits), odds


@pytest.mark.parametrize("method", ["exact", "maxlog"])
@pytest.mark.parametrize(
    ("k", "n", "q"), [(70, 128, 2), (60, 128, 4), (54, 96, 8), (80, 128, 16), (30, 48, 64)]
)
def test_it_keeps_the_paths_of_a_plain_decoder(k, n, q, method, monkeypatch):
    code = small_code(k, n, q)
    bits = np.random.default_rng(q).integers(0, 2, (6, k))
    logits = noisy_logits(arrays.encode(code, bits), np.linspace(-4, 1, 6)[:, None], n)
    plus = np.logaddexp if method == "exact" else np.maximum
    for list_size in (1, 3, 8, 16, 70):
        words, odds = zip(*(plain_list_decoder(code, word, list_size, plus) for word in logits), strict=True)
        expected = expit(odds)
        if method == "maxlog":  # an exact list has a say in the error probability
            exact, odds = zip(
                *(plain_list_decoder(code, w, list_size, np.logaddexp) for w in logits), strict=True
            )
            odds = np.where(np.equal(exact, words).all(axis=1), odds, np.abs(odds))
            expected = np.maximum(expected, expit(odds))
        for name in library.instruction_sets():
            monkeypatch.setenv("NBPC_SIMD", name)
            decoded, error = arrays.decode(
                code, logits, list_size, method=method, return_error_probability=True
            )
            np.testing.assert_array_equal(arrays.encode(code, decoded), words)
            # With 16 lanes, a path's tag takes one more low bit of its logarithm.
            tolerance = 4e-3 if (name, method) == ("avx512", "maxlog") else 2e-3
            np.testing.assert_allclose(error, expected, rtol=tolerance)


@pytest.mark.parametrize("q", [2, 4, 16])
def test_logits_that_are_four_times_too_sure_decode_like_max_log(q):
    code = small_code(112, 256, q, "CRC16")
    bits = np.random.default_rng(0).integers(0, 2, (2000, code.k))
    logits = noisy_logits(arrays.encode(code, bits), -1.5, 1)
    too_sure, max_log = arrays.decode(code, 4 * logits), arrays.decode(code, logits, method="maxlog")
    errors, expected = ((decoded != bits).any(axis=1).sum() for decoded in (too_sure, max_log))
    assert expected > 20
    assert errors < 1.2 * expected
