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
from nbpc_sionna.channels.estimation import estimate
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.core.covariance import Covariance, Statistics
from nbpc_sionna.core.estimation import estimator_tables
from nbpc_sionna.core.grid import Grid

BOOK = nb.Codebook.named("huawei")


def channel(model, **options):
    return make_channel(nb.ChannelOptions(model, **options), BOOK, 128, "single")


@pytest.mark.parametrize(("method", "pilot_symbols"), [("ls", [1, 3]), ("lmmse", [2])])
def test_estimates_equal_sionnas(method, pilot_symbols):
    grid = ResourceGrid(4, 12, 30e3, 6, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=pilot_symbols)
    frequency, time = tdl_freq_cov_mat("A", 30e3, 12, 1e-6), np.ones([4, 4], np.complex64)
    filtered = (
        LMMSEInterpolator(grid.pilot_pattern, time, frequency, order="f-t") if method == "lmmse" else None
    )
    y = np.random.default_rng(0).normal(size=[2, 1, 1, 4, 12, 2]) @ [1, 1j]
    theirs, their_variance = LSChannelEstimator(grid, "lin", filtered)(y, 0.1)

    options = nb.ChannelOptions(
        "tdl-a", estimation=method, symbols=4, subcarriers=12, pilot_symbols=len(pilot_symbols)
    )
    layout, values = Grid(options, BOOK, 1), grid.pilot_pattern.pilots.numpy()
    layout.elements = np.arange(48)
    observed = y.reshape(2, 1, 48)[..., layout.pilot_elements] / values[values != 0].reshape(6, -1)
    tables = estimator_tables(layout, Statistics(Covariance(time, frequency.numpy()), []))
    ours, variance, _ = estimate(tables, tf.constant(observed, tf.complex64), tf.fill([1, 6], 0.1 / 6))
    compared = slice(None) if method == "ls" else slice(24, 36)  # Sionna filters one axis after the other
    np.testing.assert_allclose(ours[..., compared], np.reshape(theirs, ours.shape)[..., compared], atol=2e-3)
    if method == "lmmse":
        their_variance = np.reshape(their_variance, ours.shape)[:1, 0, :, compared]
        np.testing.assert_allclose(variance[..., compared], their_variance, atol=2e-3)


def test_the_measured_covariance_is_the_models():
    built = channel("tdl-d", speed=30, delay_spread=5e-7)
    time, frequency, _ = built._response.statistics()[0]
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
