import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from nbpc_sionna import ChannelOptions, Codebook, PolarCode
from nbpc_sionna.analysis import outage_ebno_db, outage_probability

CODE, ONE = PolarCode(128, 256), Codebook.named("qpsk")  # one bit per use, so outage is gain · Eb/N0 < 1
EBNO_DB = np.array([8.0, 0, 4])
LEAST_GAIN = 10 ** (-EBNO_DB / 10)


def two_eigenvalues(gain, a=1.6, b=0.4):
    return 1 - (a * np.exp(-gain / a) - b * np.exp(-gain / b)) / (a - b)


def two_blocks(gain):
    """(1 + x/g)(1 + y/g) < 4 for exponential x and y."""
    return [
        integrate.quad(lambda x, g=g: np.exp(-x) * -np.expm1(g - 4 * g / (1 + x / g)), 0, 3 * g)[0]
        for g in gain
    ]


@pytest.mark.parametrize(
    ("model", "options", "law"),
    [
        ("block-rayleigh", {}, stats.expon.cdf),
        ("block-rayleigh", {"antennas": 3}, stats.gamma(3).cdf),
        ("block-rayleigh", {"antennas": 2, "antenna_correlation": 0.6}, two_eigenvalues),
        ("block-rician", {"k_factor_db": 10 * np.log10(4)}, stats.ncx2(2, 8, scale=0.1).cdf),
        ("nakagami", {"nakagami_m": 2.5, "coherence": 1000}, stats.gamma(2.5, scale=0.4).cdf),
        ("rayleigh", {"coherence": 64}, two_blocks),
        ("awgn", {"power_spread_db": 10}, stats.loguniform(*np.array([1, 100]) * np.log(100) / 99).cdf),
    ],
)
def test_one_user_meets_the_closed_forms(model, options, law):
    found, true = outage_probability(CODE, ONE, ChannelOptions(model, **options), EBNO_DB), law(LEAST_GAIN)
    assert (abs(found - true) < 4 * np.sqrt(np.array(true) / 1e5)).all()


def test_the_inverse_meets_the_closed_form():
    true = -10 * np.log10(stats.gamma(2).ppf(0.01))
    channel = ChannelOptions("block-rayleigh", antennas=2)
    assert outage_ebno_db(CODE, ONE, channel, 0.01) == pytest.approx(true, abs=0.25)
    assert outage_ebno_db(CODE, ONE, "awgn", 0.5) == pytest.approx(0, abs=0.05)


def test_six_users_agree_with_a_search_over_who_can_be_decoded():
    book, draws, random = Codebook.named("huawei"), 3000, np.random.default_rng(1)
    h = random.normal(0, 0.5**0.5, (draws, 1, 2, 6, 2)).view(complex)[..., 0]
    h = h * np.sqrt(np.mean(abs(book.points) ** 2, 1)).T[:, None]  # at 0 dB, the noise has variance 1
    sets = [frozenset(each) for size in range(7) for each in itertools.combinations(range(6), size)]
    outer = h[..., :, None, :] * h[..., None, :, :].conj()
    bits = {s: np.linalg.slogdet(np.eye(2) + outer[..., list(s)].sum(-1))[1].sum(1) / np.log(2) for s in sets}
    decoded = np.zeros(draws)
    for wanted in sets:
        noise = sets[-1] - wanted
        fits = [bits[part | noise] - bits[noise] >= len(part) for part in sets if part <= wanted]
        decoded = np.maximum(decoded, len(wanted) * np.all(fits, axis=0))
    channel = ChannelOptions("block-rayleigh", antennas=2)
    for per_block, lost in ((False, decoded < 6), (True, 1 - decoded / 6)):
        found = outage_probability(CODE, book, channel, 0, per_block=per_block, draws=20_000)
        assert found == pytest.approx(lost.mean(), abs=4 * lost.std() / np.sqrt(draws))


@pytest.mark.parametrize(
    ("book", "channel", "rate", "message"),
    [
        (ONE, "tdl-a", 0.1, "must be one of"),
        (ONE, ChannelOptions("block-rayleigh", estimation="ls"), 0.1, "leave estimation out"),
        (ONE, "block-rayleigh", 1e-12, "higher error rate"),
        (Codebook.named("oma:16,4"), "block-rayleigh", 0.1, "between 1 and 14"),
    ],
)
def test_limits(book, channel, rate, message):
    with pytest.raises(ValueError, match=message):
        outage_ebno_db(CODE, book, channel, rate)
