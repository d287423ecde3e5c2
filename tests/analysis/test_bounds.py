import math

import numpy as np
import pytest
from scipy.stats import norm

from nbpc_sionna.analysis import (
    independent_users_ebno_db,
    normal_approximation_ebno_db,
    shannon_limit_ebno_db,
)


def test_textbook_shannon_limits():
    assert shannon_limit_ebno_db(1, 10**9) == pytest.approx(-1.5917, abs=1e-4)
    assert shannon_limit_ebno_db(500, 500) == pytest.approx(0, abs=1e-12)
    assert shannon_limit_ebno_db(2, 1) == pytest.approx(10 * math.log10(1.5))


def test_the_default_frame():
    assert shannon_limit_ebno_db(672, 512) == pytest.approx(0.53, abs=0.005)
    assert normal_approximation_ebno_db(672, 512, 1e-3) == pytest.approx(1.38, abs=0.005)


@pytest.mark.parametrize("seed", range(20))
def test_the_real_channel_of_twice_the_length_has_that_error_rate(seed):
    random = np.random.default_rng(seed)
    uses, error_rate = int(10 ** random.uniform(2, 6)), 10 ** random.uniform(-12, -1)
    bits = int(uses * random.uniform(0.1, 8))
    snr = 10 ** (normal_approximation_ebno_db(bits, uses, error_rate) / 10) * bits / uses
    n, dispersion = 2 * uses, snr / 2 * (snr + 2) / (snr + 1) ** 2 * math.log2(math.e) ** 2
    surplus = n * math.log2(1 + snr) / 2 + math.log2(n) / 2 - bits
    assert norm.sf(surplus / math.sqrt(n * dispersion)) == pytest.approx(error_rate, rel=1e-5)


def test_long_codes_approach_the_shannon_limit():
    gaps = [
        normal_approximation_ebno_db(n, n, 1e-3) - shannon_limit_ebno_db(n, n) for n in (100, 10**4, 10**12)
    ]
    assert gaps[0] > gaps[1] > 1e-4 > gaps[2] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 10, 0.1), "bits"),
        ((10, 0, 0.1), "channel_uses"),
        ((10, 10, 0), "error_rate"),
        ((10**6, 1, 0.1), "bits per channel use"),
        ((2, 1000, 0.1), "does not hold"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        normal_approximation_ebno_db(*arguments)


def test_independent_users_need_more_and_one_alone_does_not():
    together = normal_approximation_ebno_db(672, 512, 1e-3)
    assert independent_users_ebno_db(1, 672, 512, 1e-3) == pytest.approx(together)
    needs = [independent_users_ebno_db(users, 672, 512, 1e-3) for users in (2, 6, 24)]
    assert together < needs[0] < needs[1] < needs[2]
    assert independent_users_ebno_db(24, 672, 512, 1e-3, per_block=True) < needs[2]
    assert independent_users_ebno_db(6, 10**10, 10**10, 1e-3) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("fading", [False, True])
def test_the_error_rate_is_that_of_simulated_information(fading):
    """Of three users' codewords on spheres. At this rate only the set of all three fails."""
    random, users, uses, bits, frames = np.random.default_rng(0), 3, 100, 300, 4000

    def normal(*shape):
        return random.normal(size=(*shape, frames, uses, 2)) @ [1, 1j] / math.sqrt(2)

    power = (
        10 ** (independent_users_ebno_db(users, bits, uses, 0.1, fading=fading) / 10) * bits / uses / users
    )
    x, h, noise = normal(users), normal(users) if fading else np.ones((users, 1, 1)), normal()
    x *= np.sqrt(power / np.mean(np.abs(x) ** 2, axis=-1, keepdims=True))
    y, variance = (h * x).sum(axis=0) + noise, 1 + power * (np.abs(h) ** 2).sum(axis=0)
    nats = np.sum(np.log(variance) + np.abs(y) ** 2 / variance - np.abs(noise) ** 2, axis=-1)
    assert np.mean(nats < bits * math.log(2) - math.log(2 * uses) / 2) == pytest.approx(0.1, abs=0.015)


def test_too_few_bits_a_user_are_refused():
    with pytest.raises(ValueError, match="does not hold for 2 bits a user"):
        independent_users_ebno_db(50, 100, 512, 1e-3)
