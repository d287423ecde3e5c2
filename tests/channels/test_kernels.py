"""The channels' kernels against TensorFlow's generator and Sionna's models, on the same seeds."""

import numpy as np
import pytest
import tensorflow as tf
from oracles import estimated
from sionna.phy.utils import complex_normal

import nbpc_sionna as nb
from nbpc_sionna.channels import kernels, make_channel
from nbpc_sionna.channels.seeding import drawing_from

BOOK = nb.Codebook.named("huawei")
STATES = [[5, 0, -77], [-3, -1, 9], [2**32 - 9, 4, 2**40]]  # the last two carry within a vector
SHAPES = [
    [1, 1, 1, 1],
    [6, 1, 5, 4],
    [3, 1, 6, 33, 4],
    [3, 5, 3, 3],
    [1, 3, 701, 2],
    [3, 1, 3, 301],
    [0, 1, 2, 3],
]


@pytest.mark.parametrize("compiled", [False, True])
def test_normal_numbers_equal_tensorflows(compiled):
    @tf.function(jit_compile=compiled, autograph=False)
    def both(state):
        sides = []
        for draw in (kernels.complex_normal, complex_normal):
            with drawing_from(state) as generator:
                sides.append([*map(draw, SHAPES), generator.state])
        return sides

    for state in STATES:
        (*ours, our_state), (*theirs, their_state) = both(tf.constant(state, tf.int64))
        np.testing.assert_array_equal(our_state, their_state)
        for a, b in zip(ours, theirs, strict=True):
            np.testing.assert_allclose(a, b, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("tdl-a", {}),
        ("tdl-c", {"speed": 30, "antennas": 2, "estimation": "lmmse", "antenna_correlation": 0.5}),
        ("tdl-d", {"speed": 300, "antennas": 5, "estimation": "ls", "user_powers_db": range(6)}),
        ("tdl-e", {"speed": 3, "normalize": True, "power_spread_db": 3, "subcarriers": 7}),
        ("tdl-b", {"downlink": True, "power_spread_db": 3, "estimation": "iterative", "placement": "spread"}),
        ("block-rician", {"k_factor_db": 3, "estimation": "lmmse", "normalize": True}),
        ("nakagami", {"nakagami_m": 2, "coherence": 3, "antennas": 2}),
    ],
)
def test_channels_are_the_same_on_both_back_ends(model, options):
    channel = make_channel(nb.ChannelOptions(model, **options), BOOK, 21, "single")
    random = np.random.default_rng(0)
    x = tf.constant(random.normal(size=[37, 6, 21, 4, 2]) @ [1, 1j], tf.complex64)
    no, active = (
        tf.constant(random.uniform(0.1, 1, 37), tf.float32),
        tf.constant(random.random([37, 6]) < 0.8),
    )
    sides = []
    for natively in (True, False):
        with drawing_from(tf.constant(STATES[1], tf.int64)) as generator:
            sides.append([*tf.nest.flatten(estimated(channel, x, no, active, natively)), generator.state])
    np.testing.assert_array_equal(sides[0].pop(), sides[1].pop())
    for ours, theirs in zip(*sides, strict=True):
        assert (ours is None) == (theirs is None)
        if ours is not None:
            assert ours.shape == theirs.shape
            np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4)


def test_normalizing_counts_every_symbol_of_a_moving_channel():
    options = nb.ChannelOptions("tdl-a", speed=60, normalize=True, antennas=2, subcarriers=12)
    channel = make_channel(options, BOOK, 42, "single")  # the codewords fill the grid
    h = channel(tf.ones([5, 6, 42, 4], tf.complex64), tf.constant(0.0)).h
    np.testing.assert_allclose(np.mean(np.abs(h) ** 2, (1, 3, 4)), 1, rtol=1e-5)
