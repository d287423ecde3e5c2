import functools

import numpy as np
import pytest
from oracles import BACKENDS, all_words, noisy_logits, small_code, to_bits
from scipy.special import logsumexp, softmax
from sionna.phy.fec.polar import PolarSCDecoder

import nbpc_sionna as nb

EVERYTHING = {"return_crc_status": True, "return_error_probability": True, "soft_output": True}


def words(code, count, esno_db):
    bits = np.random.default_rng(1).integers(0, 2, (count, code.k)).astype(np.float32)
    return bits, noisy_logits(nb.NBPolarEncoder(code)(bits), esno_db, 2)


@pytest.mark.parametrize(
    ("k", "n", "q", "method", "backend"),
    [
        (6, 16, 2, "exact", "native"),
        (6, 16, 4, "maxlog", "native"),
        (6, 20, 8, "exact", "native"),
        (8, 32, 16, "exact", "native"),
        (4, 16, 16, "maxlog", "native"),
        (8, 16, 256, "exact", "native"),
        (4, 8, 4, "exact", "xla"),
        (5, 10, 32, "maxlog", "xla"),
    ],
)
def test_a_list_of_every_codeword_finds_the_likeliest(k, n, q, method, backend):
    code = small_code(k, n, q)
    logits = words(code, 40, -4)[1]
    scores = logits @ nb.NBPolarEncoder(code)(all_words(k)).numpy().T
    decoder = nb.NBPolarDecoder(code, 1 << k, backend, method=method, return_error_probability=True)
    bits, error = decoder(logits)
    np.testing.assert_array_equal(bits, all_words(k)[scores.argmax(1)])
    if method == "exact":
        np.testing.assert_allclose(error, 1 - softmax(scores, 1).max(1), atol=2e-3)


def test_with_a_crc_the_likeliest_word_that_passes_wins():
    code = small_code(2, 16, 4, "CRC6")
    logits = words(code, 100, -8)[1]
    scores = logits @ nb.NBPolarEncoder(code)(all_words(2)).numpy().T
    np.testing.assert_array_equal(nb.NBPolarDecoder(code, 256)(logits), all_words(2)[scores.argmax(1)])


def test_one_binary_path_equals_sionnas_sc_decoder():
    code = small_code(16, 32, 2)
    bits, logits = words(code, 300, -2)
    theirs = PolarSCDecoder(np.setdiff1d(np.arange(32), code.info_positions), 32)(logits)
    assert (theirs != bits).numpy().any(axis=1).sum() > 20
    np.testing.assert_array_equal(nb.NBPolarDecoder(code, 1)(logits), theirs)


@functools.cache
def full_decoder(backend, q=4, method="exact", list_size=4, lazy=None):
    code = small_code(4, 16 if q == 4 else 20, q, "CRC6")
    return nb.NBPolarDecoder(code, list_size, backend, method=method, lazy_threshold=lazy, **EVERYTHING)


@pytest.mark.parametrize("options", [(), (8, "maxlog", 20, 0.01)])
def test_back_ends_agree(options):
    native, xla = (full_decoder(backend, *options) for backend in BACKENDS)
    bits, logits = words(native.code, 200, -4)
    ours, theirs = native(logits), xla(logits)
    assert 10 < (ours[0] != bits).numpy().any(axis=1).sum() < 190
    for a, b in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(np.float32(a), np.float32(b), atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("backend", BACKENDS)
def test_extreme_logits(backend):
    decoder = full_decoder(backend)
    bits, logits = words(decoder.code, 200, 10)
    logits[0] *= np.inf
    logits[1] = 0
    logits[2, 5] = np.nan
    logits[3] = np.inf * np.sign(np.random.default_rng(0).standard_normal(16))
    decoded, passed, error, soft = (output.numpy() for output in decoder(logits))
    good = np.r_[0, 4:200]
    np.testing.assert_array_equal(decoded[good], bits[good])
    assert passed[good].all()
    assert not passed[2]
    assert error[1] > 0.99
    assert error[2] == 1
    assert np.isfinite(soft).all()
    assert np.isfinite(error).all()


def test_soft_cancellation_is_exact_for_a_repetition_code():
    code = nb.PolarCode(4, 32, 16, None, info_positions=[7])
    logits = words(code, 20, -12)[1]
    codewords = nb.NBPolarEncoder(code)(all_words(4)).numpy()
    scores = (logits @ codewords.T)[:, :, None]
    expected = logsumexp(scores, 1, b=codewords) - logsumexp(scores, 1, b=1 - codewords)
    np.testing.assert_allclose(nb.NBPolarDecoder(code, soft_output=True)(logits)[1], expected, atol=2e-3)


def test_symbol_logits_equal_the_bit_logits_they_came_from():
    decoder = full_decoder("native")
    logits = words(decoder.code, 50, -2)[1]
    patterns = to_bits(np.arange(4)[:, None], 2)
    from_bits, from_symbols = decoder(logits), decoder(logits.reshape(50, 8, 2) @ patterns.T)
    np.testing.assert_array_equal(from_bits[0], from_symbols[0])
    logs = from_symbols[3].numpy()[..., None]
    marginals = logsumexp(logs, 2, b=patterns) - logsumexp(logs, 2, b=1 - patterns)
    np.testing.assert_allclose(marginals.reshape(50, 16), from_bits[3], atol=5e-3)


@pytest.mark.parametrize(("k", "n"), [(58, 128), (46, 100)])  # the second is shortened
def test_the_error_probability_is_calibrated(k, n):
    code = small_code(k, n, 16, "CRC6")
    bits, logits = words(code, 20_000, -2.5)
    decoded, passed, error = nb.NBPolarDecoder(code, return_crc_status=True, return_error_probability=True)(
        logits
    )
    undetected = ((decoded != bits).numpy().any(axis=1) & passed.numpy()).sum()
    assert undetected > 100
    assert 0.7 < error[passed].numpy().sum() / undetected < 1.4


def test_lazy_positions_do_not_split():
    code = small_code(58, 128, 16, "CRC6")
    logits = words(code, 300, -2.5)[1]
    one_path = nb.NBPolarDecoder(code, 1)(logits).numpy()
    np.testing.assert_array_equal(nb.NBPolarDecoder(code, 32, lazy_threshold=1)(logits), one_path)
    assert (nb.NBPolarDecoder(code, 32)(logits).numpy() != one_path).any()


@pytest.mark.parametrize("seed", range(8))
def test_any_code_survives_a_clean_channel(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(40, 300))
    code = nb.PolarCode(int(random.integers(1, n - 20)), n, 2 << seed, "CRC11", trials=20)
    bits, logits = words(code, 10, 12)
    decoded, passed = nb.NBPolarDecoder(code, int(random.integers(1, 40)), return_crc_status=True)(logits)
    np.testing.assert_array_equal(decoded, bits)
    assert passed.numpy().all()


def test_the_longest_code():
    code = nb.PolarCode(4000, 8192, 16, "CRC24A", trials=20)
    bits, logits = words(code, 4, 1)
    np.testing.assert_array_equal(nb.NBPolarDecoder(code)(logits), bits)
