import numpy as np
import pytest
import sionna.phy
from sionna.phy.channel import OFDMChannel, RayleighBlockFading
from sionna.phy.ofdm import LSChannelEstimator, ResourceGrid
from sionna.phy.utils import ebnodb2no

import nbpc_sionna as nb

BOOK = nb.Codebook.named("huawei")


def resource_grid(num_tx=6):
    return ResourceGrid(
        5,
        32,
        30e3,
        num_tx=num_tx,
        cyclic_prefix_length=4,
        num_guard_carriers=(3, 4),
        dc_null=True,
        pilot_pattern="kronecker",
        pilot_ofdm_symbol_indices=[1],
    )


def codewords(count, frames=3):
    labels = np.random.default_rng(0).integers(0, 4, [frames, 6, count])
    return BOOK.points[np.arange(6)[:, None], labels]


@pytest.mark.parametrize("num_tx", [6, 1])
@pytest.mark.parametrize("placement", ["adjacent", "spread"])
def test_demap_gives_the_receivers_signal_model(num_tx, placement):
    sionna.phy.config.seed = 1
    grid, x = nb.SCMAGrid(resource_grid(num_tx), BOOK, 21, placement), codewords(21, 200)
    channel = OFDMChannel(RayleighBlockFading(1, 2, num_tx, 1), grid.resource_grid, return_channel=True)
    received, response = channel(grid.map(x), 0.01)
    y, h, no, err_var = grid.demap(received, response, 0.01)
    assert err_var is None
    assert np.mean(np.abs(y - np.sum(h.numpy() * x[:, None], 2)) ** 2) == pytest.approx(float(no), rel=0.03)

    estimate, variance = LSChannelEstimator(grid.resource_grid)(received, 0.01)
    _, h_hat, _, err_var = grid.demap(received, estimate, 0.01, variance)
    assert np.mean(np.abs(h_hat - h) ** 2) == pytest.approx(np.mean(err_var), rel=0.05)


@pytest.mark.parametrize(("placement", "expected"), [("adjacent", [0, 1, 2, 3]), ("spread", [0, 6, 12, 18])])
def test_where_a_codeword_lies(placement, expected):
    grid = nb.SCMAGrid(ResourceGrid(4, 24, 30e3, num_tx=6), BOOK, placement=placement)
    x = np.zeros([1, 6, 24, 4])
    x[0, 0, 0] = 1
    symbols, subcarriers = np.nonzero(grid.map(x)[0, 0, 0])
    assert symbols.tolist() == [0] * 4 and subcarriers.tolist() == expected


@pytest.mark.parametrize("num_tx", [6, 1])
def test_noise_variance_counts_all_energy_sent(num_tx):
    grid = nb.SCMAGrid(resource_grid(num_tx), BOOK, 21)
    energy = np.sum(np.abs(grid.map(codewords(21, 500))) ** 2) / 500 * (1 + 4 / 32)
    assert float(grid.noise_variance(3.0, k=20)) == pytest.approx(energy / (6 * 20) / 10**0.3, rel=0.01)


def test_noise_variance_equals_sionnas_on_a_full_grid():
    grid = nb.SCMAGrid(resource_grid(), BOOK)
    theirs = ebnodb2no(3.0, 1, 20 / 96, grid.resource_grid)
    assert float(grid.noise_variance(3, k=20)) == pytest.approx(float(theirs), rel=1e-5)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="num_tx=6"):
        nb.SCMAGrid(resource_grid(2), BOOK)
    with pytest.raises(ValueError, match="25 codewords take 100 data elements, but resource_grid has 96"):
        nb.SCMAGrid(resource_grid(), BOOK, 25)
    grid = nb.SCMAGrid(resource_grid(), BOOK)
    with pytest.raises(ValueError, match=r"x must have shape \[batch, J, E, K\]"):
        grid.map(codewords(5))
    with pytest.raises(ValueError, match="h must cover 32 subcarriers or the 24"):
        grid.demap(np.zeros([1, 1, 1, 5, 32]), np.zeros([1, 1, 1, 6, 1, 5, 30]), 1.0)


def test_values_per_frame_are_never_read_along_another_axis():
    grid, values = nb.SCMAGrid(resource_grid(), BOOK), np.arange(1.0, 25)  # 24 frames, and 24 subcarriers
    y, h = np.zeros([24, 1, 1, 5, 32]), np.zeros([24, 1, 1, 6, 1, 5, 24])
    observed = grid.demap(y, h, values[:, None], values.reshape(24, 1, 1, 1, 1, 1, 1))
    np.testing.assert_allclose(observed.no, values / 4)
    np.testing.assert_allclose(np.mean(observed.err_var, (1, 2, 3, 4)), values)
    with pytest.raises(ValueError, match=r"err_var of shape .* looks like one value per frame"):
        grid.demap(y, h, 1.0, values)
    with pytest.raises(ValueError, match=r"no must be one value or one per frame \(24\)"):
        grid.demap(y, h, values[:21])
