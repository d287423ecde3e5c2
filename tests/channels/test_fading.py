"""Each fading model's statistics against theory."""

import json

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats

from nbpc_sionna import ChannelOptions, Codebook
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.core import fading
from nbpc_sionna.core.backend import ArrayBackend
from nbpc_sionna.ops.tensors import TensorBackend

BOOK = Codebook.named("huawei")


def observe(model, frames=1000, codewords=2, no=0.0, **options):
    """x, y, and h as [batch, A, J, E, K]."""
    options = ChannelOptions(model, **options)
    labels = np.random.default_rng(0).integers(0, 4, [frames, 6, codewords])
    x = np.asarray(BOOK.points)[np.arange(6)[:, None], labels].astype(np.complex64)
    with seeded([3, 4]):
        y, h, *_ = make_channel(options, BOOK, codewords, "single")(tf.constant(x), tf.constant(no))
    return x, y.numpy(), np.broadcast_to(h, [frames, options.antennas, 6, codewords, 4])


def rice(k_db):
    k = 10 ** (k_db / 10)
    return stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))


@pytest.mark.parametrize("prefix", ["", "block-"])
@pytest.mark.parametrize(
    ("model", "options", "law"),
    [
        ("rician", {"k_factor_db": 6}, rice(6)),
        ("rician", {"k_factor_db": -3, "antennas": 2, "antenna_correlation": 0.8}, rice(-3)),
        ("nakagami", {"nakagami_m": 0.5}, stats.nakagami(0.5)),
        ("nakagami", {"nakagami_m": 3.7, "antennas": 2, "antenna_correlation": 0.8}, stats.nakagami(3.7)),
    ],
)
def test_amplitudes_follow_their_law(prefix, model, options, law):
    x, y, h = observe(prefix + model, **options)
    np.testing.assert_allclose(y, (h * x[:, None]).sum(2), atol=1e-4)
    gains = h[:, -1, :, 0, 0].ravel()
    assert stats.kstest(abs(gains), law.cdf).pvalue > 1e-3
    assert stats.kstest(abs(gains), stats.nakagami(1).cdf).pvalue < 1e-3 or options["k_factor_db"] < 0
    k = 10 ** (options.get("k_factor_db", -np.inf) / 10)
    assert gains.mean() == pytest.approx(np.sqrt(k / (k + 1)), abs=0.04)


def test_nakagami_is_exact_in_deep_fades_and_is_rayleigh_at_1():
    rayleigh = observe("rayleigh")[2]
    np.testing.assert_allclose(observe("nakagami", nakagami_m=1)[2], rayleigh, rtol=1e-5)
    exact = stats.nakagami(2).ppf(stats.nakagami(1).cdf(abs(rayleigh).astype(float)))
    np.testing.assert_allclose(abs(observe("nakagami", nakagami_m=2)[2]), exact, rtol=1e-4)


@pytest.mark.parametrize("coherence", [3, 8, 1000])
def test_fading_lasts_for_its_coherence_and_no_longer(coherence):
    h = observe("rayleigh", codewords=8, coherence=coherence)[2].reshape(-1, 32)
    block = np.arange(8) // coherence
    expected = np.kron(block[:, None] == block, np.eye(4))
    np.testing.assert_allclose(h.T @ h.conj() / len(h), expected, atol=0.06)


@pytest.mark.parametrize(("model", "rho"), [("rayleigh", 1), ("block-rayleigh", 0.7), ("tdl-b", 0.7)])
def test_antennas_correlate_exponentially(model, rho):
    h = observe(model, 500, antennas=3, antenna_correlation=rho)[2][..., 0, 0].swapaxes(1, 2).reshape(-1, 3)
    lags = abs(np.arange(3)[:, None] - np.arange(3))
    np.testing.assert_allclose(h.T @ h.conj() / len(h), rho**lags, atol=0.06)


def test_powers_are_uniform_in_db_about_each_users_own():
    x, y, h = observe("awgn", 4000, antennas=2, power_spread_db=6, user_powers_db=[0, 0, 0, 3, 3, 3])
    np.testing.assert_allclose(y, (h * x[:, None]).sum(2), atol=1e-4)
    assert (h == h[:, :1, :, :1, :1]).all()
    powers = abs(h[:, 0, :, 0, 0]) ** 2
    np.testing.assert_allclose(powers.mean(0), np.repeat([2 / 3, 4 / 3], 3), rtol=0.04)
    levels = 10 * np.log10(powers)
    assert stats.kstest(levels[:, 0] - levels[:, 0].min(), stats.uniform(0, 12).cdf).pvalue > 1e-3
    np.testing.assert_allclose(np.corrcoef(levels.T), np.eye(6), atol=0.06)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("rician", {}, "'rician' needs k_factor_db"),
        ("block-nakagami", {}, "needs nakagami_m"),
        ("rayleigh", {"k_factor_db": 3}, "it is for rician"),
        ("rician", {"k_factor_db": 3, "nakagami_m": 2}, "nakagami_m has no effect"),
        ("tdl-a", {"coherence": 4}, "coherence has no effect"),
        ("rayleigh", {"antenna_correlation": 0.5}, "antennas of at least 2"),
        ("cdl-a", {"antennas": 2, "antenna_correlation": 0.5}, "antenna_correlation has no effect"),
    ],
)
def test_inconsistent_options_are_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        ChannelOptions(model, **options)


def test_only_new_options_need_a_new_config():
    old = ChannelOptions("rayleigh", antennas=2).get_config()
    assert (old["version"], len(old)) == (1, 15)
    options = ChannelOptions("rician", k_factor_db=3, coherence=4)
    config = json.loads(json.dumps(options.get_config()))
    assert (config["version"], ChannelOptions.from_config(config)) == (2, options)


@pytest.mark.parametrize(
    "options",
    [
        ChannelOptions("rician", antennas=3, antenna_correlation=0.6, k_factor_db=3, direct_phase="per-user"),
        ChannelOptions("nakagami", antennas=3, nakagami_m=2.5),
    ],
)
def test_arrays_and_tensors_fade_alike(options):
    random = np.random.default_rng(0)
    gains = random.normal(size=(50, 3, 6, 2, 4, 2)) @ [1, 1j] / np.sqrt(2)
    phasors = np.exp(2j * np.pi * random.random((50, 1, 6, 1, 1)))
    arrays = fading.faded(ArrayBackend(), options, gains, lambda: phasors)
    tensors = fading.faded(TensorBackend(), options, tf.constant(gains), lambda: tf.constant(phasors))
    np.testing.assert_allclose(tensors, arrays, rtol=1e-10)
    assert not np.allclose(arrays, gains)
