"""Estimation on wide grids, and the grid and covariance that need no TensorFlow."""

import numpy as np
import pytest
import tensorflow as tf

import nbpc_sionna as nb
from nbpc_sionna.channels import kernels, make_channel
from nbpc_sionna.channels.estimation import estimate
from nbpc_sionna.core import covariance
from nbpc_sionna.core.estimation import estimator_tables
from nbpc_sionna.core.grid import Grid
from nbpc_sionna.core.path_sample import named_sample, named_statistics
from nbpc_sionna.native.channel_stage import Place
from nbpc_sionna.sim.running.native_pass import NativePass

BOOK = nb.Codebook.named("huawei")


def slot(prbs, estimation="lmmse", **changes):
    options = nb.ChannelOptions("tdl-c", prbs=prbs, symbols=14, speed=30, estimation=estimation, **changes)
    return Grid(options, BOOK, options.codewords(BOOK))


def normal(random, *shape):
    return random.normal(size=[*shape, 2]) @ [1, 1j] / np.sqrt(2)


def many_paths(grid, frames, seed):
    """Each link has delays of its own, from an exponential profile."""
    random = np.random.default_rng(seed)
    turns = random.uniform(-0.01, 0.01, [frames, 1, grid.links, 12, 1])
    gains = normal(random, *turns.shape) * np.exp(
        2j * np.pi * turns * np.linspace(0, 13, len(grid.time_weights))
    )
    return gains / np.sqrt(12), random.exponential(3e-7, turns.shape[:4])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("block-nakagami", {"nakagami_m": 2, "antennas": 3, "antenna_correlation": 0.5}),
        ("tdl-d", {"speed": 300, "antennas": 2, "subcarriers": 12, "pilots": "half", "placement": "spread"}),
        ("cdl-d", {"speed": 30, "antennas": 2, "cyclic_prefix_length": 4, "pilots": "staggered"}),
        ("cdl-b", {"speed": 3, "antennas": 2, "downlink": True}),
    ],
)
def test_the_grid_and_the_sample_are_sionnas(model, options):
    built = make_channel(nb.ChannelOptions(model, estimation="lmmse", **options), BOOK, 64, "single")
    grid, theirs = built.layout, built.grid.resource_grid
    np.testing.assert_array_equal(grid.elements, built.grid.elements)
    pilots = np.abs(built.grid.map(tf.zeros([1, 6, 64, 4], tf.complex64))).reshape(grid.links, -1)
    np.testing.assert_array_equal(grid.pilot_elements.ravel(), np.nonzero(pilots)[1])
    np.testing.assert_allclose(grid.pilot_amplitudes, pilots.max(1) / built.grid.scale, rtol=1e-6)
    assert grid.energy_overhead == pytest.approx(built.grid.energy_overhead)
    assert grid.symbol_duration == pytest.approx(theirs.ofdm_symbol_duration)

    ours = named_sample(grid)
    drawn = map(np.asarray, built.source.sample(len(ours[0])))
    for a, b in zip(*(covariance.measure(grid, *each, False)[0][:2] for each in (ours, drawn)), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-4)


@pytest.mark.parametrize(("estimation", "pilots"), [("ls", "half"), ("lmmse", "comb"), ("lmmse", "quarter")])
def test_a_wide_grid_is_told_its_true_error_on_both_back_ends(estimation, pilots):
    grid = slot(
        151 if pilots == "quarter" else 106,
        estimation,
        pilots=pilots,
        placement="adjacent" if pilots == "comb" else "spread",
    )
    tables = estimator_tables(grid, covariance.measure(grid, *many_paths(grid, 170, 0), True))
    assert tables.filters.members.shape[1] > 1
    gains, delays = many_paths(grid, 80, 1)
    phases = np.exp(-2j * np.pi * delays[..., None] * grid.frequencies)
    h = (np.swapaxes(gains @ grid.time_weights, 3, 4) @ phases).reshape(80, 1, 6, -1)
    observed = np.take_along_axis(h, grid.pilot_elements[None, None], 3)
    observed = observed + 0.1 * normal(np.random.default_rng(2), *observed.shape)
    observed = tf.constant(observed, tf.complex64)
    inputs = tables, tf.reshape(observed[:6], [2, 3, 6, -1]), tf.constant([[0.01] * 6, [0.3] * 6])
    for a, b in zip(kernels.estimate(*inputs), estimate(*inputs), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-3, atol=2e-5)
    ours = kernels.estimate(tables, observed, tf.fill([1, 6], 0.01))
    error = np.abs(ours[0] - h[..., grid.elements.ravel()]) ** 2
    assert error.mean() == pytest.approx(np.mean(ours[1]), rel=0.2 if estimation == "ls" else 0.1)


@pytest.mark.parametrize(("has_few_paths", "loss"), [(True, 1e-3), (False, 0.05)])
def test_it_loses_little_against_the_wiener_filter_of_all_pilots(has_few_paths, loss):
    grid = slot(106)
    statistics = (
        named_statistics(grid) if has_few_paths else covariance.measure(grid, *many_paths(grid, 170, 0), True)
    )
    between, pilots, targets = (
        statistics.covariance.between,
        grid.pilot_elements[3],
        grid.elements.ravel()[::7],
    )
    across = between(pilots[:, None], targets)
    weights = np.linalg.solve(between(pilots[:, None], pilots) + 0.1 * np.eye(len(pilots)), across)
    least = np.mean(between(targets, targets).real - np.sum(across.conj() * weights, 0).real)
    silence = tf.zeros([1, 1, 6, len(pilots)], tf.complex64)
    variance = kernels.estimate(estimator_tables(grid, statistics), silence, tf.fill([1, 6], 0.1))[1]
    assert 0.999 < np.mean(variance[0, 3, ::7]) / least < 1 + loss


def test_the_tables_grow_no_faster_than_the_grid():
    sizes = []
    for prbs in (106, 273):
        grid = slot(prbs, "iterative")
        tables = estimator_tables(grid, covariance.measure(grid, *many_paths(grid, 20, 0), True))
        sizes.append(sum(each.nbytes for each in (*tables.operands(), *tables.prior)) / prbs)
    assert sizes[1] < 1.05 * sizes[0]
    assert sizes[1] * 273 < 40e6


def test_fits_in_bands_gain_over_the_pilots_alone():
    errors = []
    for estimation in ("lmmse", "iterative"):
        grid = slot(106, estimation, antennas=2, delay_spread=1e-6)
        spec = nb.LinkSpec(nb.LdpcCode.five_g(3000, 2 * grid.codewords), BOOK, grid.options)
        errors.append(np.count_nonzero(NativePass(spec).outcomes(0.75, Place(1, 0), 24)[0]))
    assert errors[0] > 5
    assert errors[1] < errors[0]
