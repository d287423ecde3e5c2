import numpy as np
import pytest
import tensorflow as tf
from sionna.phy.ofdm import (
    LMMSEInterpolator,
    LSChannelEstimator,
    ResourceGrid,
    tdl_freq_cov_mat,
    tdl_time_cov_mat,
)

import nbpc_sionna as nb
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.estimation import Estimator, Pilots
from nbpc_sionna.channels.response import Covariance
from nbpc_sionna.channels.seeding import seeded

BOOK = nb.Codebook.named("huawei")


def channel(model, **options):
    return make_channel(nb.ChannelOptions(model, **options), BOOK, 128, "single")


@pytest.mark.parametrize(("method", "pilot_symbols"), [("ls", [0, 2]), ("lmmse", [1])])
def test_estimates_equal_sionnas(method, pilot_symbols):
    grid = ResourceGrid(4, 12, 30e3, 3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=pilot_symbols)
    frequency, time = tdl_freq_cov_mat("A", 30e3, 12, 1e-6), np.ones([4, 4], np.complex64)
    filtered = (
        LMMSEInterpolator(grid.pilot_pattern, time, frequency, order="f-t") if method == "lmmse" else None
    )
    y = np.random.default_rng(0).normal(size=[2, 1, 1, 4, 12, 2]) @ [1, 1j]
    theirs, their_variance = LSChannelEstimator(grid, "lin", filtered)(y, 0.1)

    pilots = Pilots(grid.pilot_pattern)
    observed = tf.constant(y.reshape(2, 1, 48)[..., pilots.elements] / pilots.values, tf.complex64)
    estimator = Estimator(method, pilots, np.arange(48), Covariance(time, frequency.numpy()))
    ours, variance = estimator(observed, tf.fill([1, 1, 3, 1], 0.1 / 3))
    compared = slice(None) if method == "ls" else slice(12, 24)  # Sionna filters one axis after the other
    np.testing.assert_allclose(ours[..., compared], np.reshape(theirs, ours.shape)[..., compared], atol=2e-3)
    if method == "lmmse":
        their_variance = np.reshape(their_variance, ours.shape)[:1, ..., compared]
        np.testing.assert_allclose(variance[..., compared], their_variance, atol=2e-3)


def test_the_measured_covariance_is_the_models():
    built = channel("tdl-d", speed=30, delay_spread=5e-7)
    time, frequency = built._response.statistics()[0]
    np.testing.assert_allclose(frequency, tdl_freq_cov_mat("D", 30e3, 48, 5e-7), atol=0.03)
    np.testing.assert_allclose(time, tdl_time_cov_mat("D", 30, 3.5e9, 1 / 30e3, 11), atol=0.03)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("tdl-a", {"speed": 50, "delay_spread": 5e-7, "user_powers_db": [0, 0, 3, 3, -6, -6]}),
        (
            "tdl-c",
            {"speed": 30, "downlink": True, "placement": "spread", "user_powers_db": [0, 1, 2, 3, 4, 5]},
        ),
    ],
)
def test_err_var_is_each_users_true_error_at_any_snr(model, options):
    x, no = tf.zeros([512, 6, 128, 4], tf.complex64), tf.repeat([0.1, 1e-6], 256)
    observed = {}
    for estimation in ("perfect", "ls", "lmmse"):
        built = channel(model, estimation=estimation, pilot_symbols=2, **options)
        with seeded(tf.constant([5, 6])):
            observed[estimation] = built(x, no)

    def by_noise_and_user(values):
        return np.reshape(values, [2, 256, 6, -1]).mean((1, 3))

    errors = {}
    for estimation in ("ls", "lmmse"):
        errors[estimation] = by_noise_and_user(np.abs(observed[estimation].h - observed["perfect"].h) ** 2)
        np.testing.assert_allclose(
            by_noise_and_user(observed[estimation].err_var), errors[estimation], rtol=0.25
        )
    assert np.all(errors["lmmse"] < errors["ls"])
