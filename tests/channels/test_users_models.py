"""Users' objects that hold many examples, or change."""

import itertools

import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from sionna.phy.channel import CIRDataset, RayleighBlockFading, gen_single_sector_topology, tr38901

import nbpc_sionna as nb
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.core import covariance

BOOK = nb.Codebook.named("huawei")
pytestmark = pytest.mark.filterwarnings("ignore:.*(has a mean gain|CIRDataset is endless)")


def channel(model, **options):
    return make_channel(nb.ChannelOptions(model, **options), BOOK, 12, "single")


def observe(built, frames, seed=0):
    with seeded([seed, 0]):
        return built(tf.ones([frames, 6, 12, 4], tf.complex64), tf.constant(1e-3))


def numbered(count, users=6):
    """Examples whose gain is their number, from 1."""
    gains = np.arange(1, count + 1).reshape(-1, 1, 1, 1, 1, 1, 1) * np.ones([users, 1, 1, 1], np.complex64)
    return gains, np.zeros([count, 1, users, 1], np.float32)


def dataset(count, batch_size):
    return CIRDataset(lambda: zip(*numbered(count), strict=True), batch_size, 1, 1, 6, 1, 1, 1)


def numbers(observed):
    return np.abs(observed.h[:, 0, :, 0, 0]).round().astype(int)


@pytest.mark.parametrize(("users", "frames"), [(6, 8), (6, 40), (1, 2)])
def test_all_examples_are_used_alike_and_a_seed_repeats_the_choice(users, frames):
    built = channel(lambda *_: numbered(32, users))
    drawn = np.array([numbers(observe(built, frames, seed)) for seed in range(100)])
    assert set(drawn.ravel()) == set(range(1, 33))
    np.testing.assert_allclose(np.mean(drawn <= 8, (0, 1)), 0.25, atol=0.08)
    np.testing.assert_array_equal(numbers(observe(built, frames, 7)), drawn[7])


@pytest.mark.parametrize("batch_size", [5, 120])
def test_a_pass_over_a_dataset_uses_each_example_once(batch_size):
    built = channel(dataset(120, batch_size))
    drawn = np.concatenate([numbers(observe(built, 8))[:, 0] for _ in range(15)])
    assert sorted(drawn) == list(range(1, 121))


@pytest.mark.parametrize(
    ("make", "count", "tolerance"),
    [
        (lambda count: lambda *_: numbered(count), 500, 1e-6),
        (lambda count: dataset(count, 4), 500, 1e-6),
        (lambda count: dataset(count, 4), 3000, 0.1),
    ],
)
def test_the_covariance_covers_all_examples(make, count, tolerance):
    power = channel(make(count))._response.statistics()[0].frequency[0, 0]
    assert power == pytest.approx(np.mean(np.arange(1, count + 1) ** 2), rel=tolerance)


def test_an_endless_dataset_can_be_estimated():
    endless = CIRDataset(lambda: itertools.cycle(zip(*numbered(2), strict=True)), 4, 1, 1, 6, 1, 1, 1)
    assert channel(endless)._response.statistics()[0].frequency[0, 0] == pytest.approx(2.5, rel=0.1)


@pytest.mark.parametrize(("estimation", "xla"), [("perfect", False), ("lmmse", True)])
def test_a_traced_function_follows_a_new_delay_spread(estimation, xla):
    def traced(model):
        built = channel(model, estimation=estimation)
        inner = tf.function(lambda: observe(built, 4).h)
        return tf.function(lambda: tf.map_fn(lambda _: inner(), tf.range(1), tf.complex64), jit_compile=xla)

    model = tr38901.TDL("A", 1e-8, 3.5e9)
    run = traced(model)
    before = run()
    model.delay_spread = 1e-6
    np.testing.assert_allclose(run(), traced(tr38901.TDL("A", 1e-6, 3.5e9))(), atol=1e-5)
    assert np.abs(run() - before).mean() > 0.1


def test_a_link_follows_a_new_topology(monkeypatch):
    monkeypatch.setattr(covariance, "_SAMPLED_LINKS", 24)
    antenna = tr38901.PanelArray(1, 1, "single", "V", "omni", 3.5e9)
    model = tr38901.UMi(3.5e9, "low", antenna, antenna, "uplink")
    sionna.phy.config.seed = 1
    model.set_topology(*gen_single_sector_topology(4, 6, "umi", min_bs_ut_dist=2000, isd=5000))
    built = channel(model, estimation="lmmse")
    run = tf.function(lambda: built(tf.ones([4, 6, 12, 4], tf.complex64), tf.constant(1e-14)))
    run()
    model.set_topology(*gen_single_sector_topology(4, 6, "umi"))
    sionna.phy.config.seed = 2
    followed = run()
    fresh = channel(model, estimation="lmmse")
    sionna.phy.config.seed = 2
    expected = fresh(tf.ones([4, 6, 12, 4], tf.complex64), tf.constant(1e-14))
    np.testing.assert_allclose(followed.h, expected.h, atol=1e-4 * np.abs(expected.h).max())

    model.set_topology(*gen_single_sector_topology(2, 4, "umi"))
    with pytest.raises(ValueError, match=r"changed from \[1, 1, 6, 1\] to \[1, 1, 4, 1\]: make a new Link"):
        run()


def test_a_compiled_link_refuses_a_model_with_other_antennas():
    model = RayleighBlockFading(1, 1, 6, 1)
    link = nb.Link(nb.PolarCode(12, 16, 4, None, trials=100), BOOK, model)
    link(2, 3.0)
    model.num_rx_ant = 2
    with pytest.raises(ValueError, match=r"num_rx_ant.*make a new Link"):
        link(2, 3.0)
