import json
import zlib

import numpy as np
import pytest
from oracles import all_words, field, noisy_logits, small_code, to_bits, to_symbols
from scipy.special import logsumexp, softmax

import nbpc_sionna as nb
from nbpc_sionna import arrays
from nbpc_sionna.codes.polar import construction


def pretransformed(k, n, q, crc=None, **options):
    return small_code(k, n, q, crc, pretransform=True, **options)


def words(code, count, esno_db):
    bits = np.random.default_rng(1).integers(0, 2, (count, code.k))
    return bits, noisy_logits(arrays.encode(code, bits), esno_db, 2)


def wrong(code, bits, logits, *arguments, **options):
    return (arrays.decode(code, logits, *arguments, **options) != bits).any(axis=1)


def inputs_of(code, message):
    """The definition in docs/codes.md."""
    feeds = np.random.RandomState(0).randint(0, 2**32, code.subspaces.shape, np.uint32).tolist()
    data, state, tap, inputs = iter(message), 0, 0, []
    values = [1 << bit for bit in reversed(range(code.symbol_bits))]
    for entries, position_feeds in zip(code.subspaces, feeds, strict=True):
        symbol = 0
        for entry, value in zip(entries, values, strict=True):
            if entry > 0:
                symbol ^= entry * next(data)
            elif entry < 0:
                symbol, tap = symbol ^ value * (state >> tap % 32 & 1), tap + 1
        for feed, value in zip(position_feeds, values, strict=True):
            state ^= feed * bool(symbol & value)
        inputs.append(symbol)
    return inputs


def all_dynamic(code):
    subspaces = np.where(code.subspaces == 0, -1, code.subspaces)
    return nb.PolarCode(code.k, code.n, code.q, code.crc, pretransform=True, subspaces=subspaces)


@pytest.mark.parametrize("code", [pretransformed(21, 64, 16), all_dynamic(pretransformed(30, 96, 8))])
def test_the_encoders_follow_the_definition(code):
    gf = field(code.q)
    kernel, generator = gf([[1, 0], [code.gamma, 1]]), gf([[1]])
    while len(generator) < code.num_symbols:
        generator = (kernel[:, None, :, None] * generator[None, :, None, :]).reshape(2 * len(generator), -1)
    messages = words(code, 8, 0)[0]
    products = np.array(gf([inputs_of(code, row) for row in messages])[:, :, None] * generator)
    expected = to_bits(np.bitwise_xor.reduce(products, axis=1), code.symbol_bits)
    assert (code.subspaces < 0).any()
    rows = field(2)(arrays.encode(code, np.eye(code.k)).astype(int)).row_reduce()
    bits = expected[:, np.argmax(np.array(rows), axis=1)]  # the first bits that do not follow from others
    np.testing.assert_array_equal(arrays.encode(code, bits), expected)
    np.testing.assert_array_equal(nb.NBPolarEncoder(code, "xla")(bits), expected)


@pytest.mark.parametrize(
    ("k", "n", "q", "method"),
    [
        (10, 32, 2, "exact"),
        (7, 29, 4, "maxlog"),
        (9, 40, 8, "exact"),
        (10, 32, 16, "exact"),
        (3, 70, 16, "exact"),
        (6, 32, 256, "exact"),
    ],
)
def test_a_list_of_every_codeword_finds_the_likeliest(k, n, q, method):
    code = pretransformed(k, n, q)
    logits = words(code, 30, -8)[1]
    scores = logits @ arrays.encode(code, all_words(k)).T
    bits, error = arrays.decode(code, logits, 1 << k, method=method, return_error_probability=True)
    np.testing.assert_array_equal(bits, all_words(k)[scores.argmax(1)])
    if method == "exact":
        np.testing.assert_allclose(error, 1 - softmax(scores, 1).max(1), atol=2e-3)


def test_soft_cancellation_is_exact_for_a_repeated_subspace():
    subspaces = np.zeros((8, 4), int)
    subspaces[7] = 0b1010, 0b0111, 0, 0
    code = nb.PolarCode(2, 32, 16, None, pretransform=True, subspaces=subspaces)
    logits, codewords = words(code, 20, -12)[1], arrays.encode(code, all_words(2))
    scores, varies = (logits @ codewords.T)[:, :, None], codewords.any(axis=0)
    ones, zeros = (logsumexp(scores, 1, b=which[:, varies]) for which in (codewords, 1 - codewords))
    np.testing.assert_allclose(
        arrays.decode(code, logits, soft_output=True)[1][:, varies], ones - zeros, atol=2e-3
    )


@pytest.mark.parametrize(("n", "longest"), [(128, None), (128, 64), (100, 16), (140, None)])
def test_the_error_probability_is_calibrated_without_a_crc(n, longest):
    code, list_size = pretransformed(n // 2, n, 16), 4
    bits, logits = words(code, 6000, -1.5)
    decoded, error = arrays.decode(
        code, logits, list_size, max_list_size=longest, return_error_probability=True
    )
    failed = (decoded != bits).any(axis=1)
    for doubtful in (error > 0.5, error <= 0.5):
        assert failed[doubtful].sum() > 30
        assert 0.7 < error[doubtful].sum() / failed[doubtful].sum() < 1.4


def test_a_threshold_detects_errors_and_a_growing_list_equals_the_longest():
    code = pretransformed(64, 128, 16)
    bits, logits = words(code, 1500, -2)
    short, long = wrong(code, bits, logits, 2), wrong(code, bits, logits, 64)
    decoded, passed = arrays.decode(
        code, logits, 2, max_list_size=64, accept_below=1e-3, return_crc_status=True
    )
    grown = (decoded != bits).any(axis=1)
    assert short.sum() > 2 * long.sum() > 100
    assert (grown != long).sum() <= 2
    assert (grown & passed).sum() <= 1 < 0.3 * len(bits) < passed.sum()


@pytest.mark.parametrize(("k", "n", "q", "esno_db"), [(64, 128, 16, -1), (32, 100, 4, -2.7), (32, 64, 2, 0)])
def test_it_beats_the_plain_code_of_its_size(k, n, q, esno_db):
    ours, plain = (
        wrong(code, *words(code, 4000, esno_db), 32).sum()
        for code in (pretransformed(k, n, q), small_code(k, n, q))
    )
    assert 10 < ours < 0.7 * plain


@pytest.mark.parametrize("seed", range(16))
def test_any_code_survives_a_clean_channel(seed):
    random = np.random.default_rng(seed)
    n, crc = int(random.integers(40, 300)), (None, "CRC6")[seed % 2]
    design = {"design_list_size": 1 << seed % 11, "design_channel": construction.CHANNELS[seed % 3 == 0]}
    code = nb.PolarCode(
        int(random.integers(1, n - 16)), n, 2 << seed // 2, crc, pretransform=True, trials=20, **design
    )
    assert not wrong(code, *words(code, 10, 14), int(random.integers(1, 40))).any()


def test_the_confusion_of_a_binary_pair_is_that_of_theory():
    matching = nb.PolarCode(1, 2, 2, None).matching
    left, right = construction.bpsk_profile(matching, 1, 1.0, "awgn", 100_000, 0, True).confusion[:, 1]
    channel = np.exp(-1)
    assert right == pytest.approx(channel**2, rel=0.02)
    assert channel * np.sqrt(2 - channel**2) < left < 2 * channel - channel**2


@pytest.mark.parametrize(
    ("arguments", "design", "checksum"),
    [
        ((112, 256, 16, None), {}, 73697394),
        ((50, 100, 4, "CRC6"), {"design_list_size": 256, "design_channel": "rayleigh"}, 669871388),
    ],
)
def test_the_same_arguments_give_the_released_code(arguments, design, checksum):
    code = nb.PolarCode(*arguments, pretransform=True, **design)
    assert zlib.crc32(arrays.encode(code, np.eye(code.k)).astype(np.uint8).tobytes()) == checksum


def test_a_matched_code_stays_pretransformed():
    code = pretransformed(24, 64, 16)
    matched = nb.match_code(nb.Link(code, nb.Codebook.named("huawei")), 0.0)
    assert matched.pretransform
    assert matched != code
    assert not wrong(matched, *words(matched, 50, 6)).any()


def test_the_config_holds_the_code():
    code = pretransformed(21, 64, 16)
    config = json.loads(json.dumps(code.get_config()))
    assert (config["version"], small_code(21, 64, 16).get_config()["version"]) == (2, 1)
    assert nb.PolarCode.from_config({**config, "seed": 5, "design_list_size": 1}) == code != all_dynamic(code)
    assert to_symbols(code.subspaces > 0, 4).nonzero()[0].tolist() == config["info_positions"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pretransform": False, "design_list_size": 8}, "design_list_size needs pretransform"),
        ({"design_list_size": 2000}, "design_list_size must be between 1 and 1024"),
        ({"info_positions": [3]}, "takes subspaces"),
        ({"subspaces": [[2, 1]]}, r"shape \(4, 2\)"),
        ({"subspaces": [[0, 0]] * 3 + [[2, 0]]}, "2 positive entries"),
        ({"subspaces": [[0, 0]] * 3 + [[3, 1]]}, "no other data bit"),
        ({"subspaces": [[0, 0]] * 3 + [[2, 4]]}, "between -1 and 3"),
        ({"n": 6, "rate_matching": "shorten", "subspaces": [[0, 0]] * 2 + [[2, 1], [0, -1]]}, "shortened"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        nb.PolarCode(**{"k": 2, "n": 8, "q": 4, "crc": None, "pretransform": True, **arguments})


def test_lists_and_thresholds_are_checked():
    with pytest.raises(ValueError, match="max_list_size=4 is below list_size=8"):
        nb.ReceiverOptions(max_list_size=4)
    with pytest.raises(ValueError, match="accept_below needs a PolarCode"):
        arrays.decode(nb.NoCode(4), np.ones(4), accept_below=0.1)
