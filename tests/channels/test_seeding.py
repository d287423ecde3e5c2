"""Sionna's generator as a tensor: its numbers, threads, compilation and replicas."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from sionna.phy.channel import RayleighBlockFading
from sionna.phy.utils import sim_ber

import nbpc_sionna as nb
from nbpc_sionna.channels.seeding import TensorGenerator

CODE = nb.PolarCode(12, 16, 4, None, trials=100)


@functools.cache
def link(channel):
    if channel == "traced function":  # it holds on to Sionna's variable
        channel = tf.function(functools.partial(RayleighBlockFading(1, 1, 6, 1).__call__))
    return nb.Link(CODE, nb.Codebook.named("huawei"), channel)


@pytest.mark.parametrize("state", [[1, 0, 0], [-300, 7, -5], [2**63 - 300, -1, 9]])
def test_the_tensor_generator_equals_tensorflows(state):
    theirs = tf.random.Generator.from_state(tf.Variable(state, dtype=tf.int64), "philox")
    ours = TensorGenerator(tf.constant(state, tf.int64))
    for method in ("normal", "uniform", "uniform_full_int", "truncated_normal"):
        np.testing.assert_array_equal(getattr(ours, method)([2, 3]), getattr(theirs, method)([2, 3]))
        np.testing.assert_array_equal(ours.state, theirs.state)


@pytest.mark.parametrize("channel", ["tdl-a", "traced function"])
def test_threads_get_the_frames_of_their_seeds_and_leave_the_generator_alone(channel):
    def decoded(index):
        return link(channel).run(40, 3.0, seed=[index, 0]).decoded.numpy()

    alone = [decoded(index) for index in range(12)]
    sionna.phy.config.seed = 1
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(decoded, range(12))), alone)
    np.testing.assert_array_equal(sionna.phy.config.tf_rng.state, [1, 0, 0])


@pytest.mark.parametrize("channel", ["awgn", "tdl-a", "traced function"])
def test_threads_without_a_seed_share_out_the_frames_of_one(channel):
    def bits(_):
        return link(channel)(40, 3.0)[0].numpy().tobytes()

    sionna.phy.config.seed = 1
    alone = set(map(bits, range(12)))
    sionna.phy.config.seed = 1
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(bits, range(12))) == alone and len(alone) == 12


@pytest.mark.parametrize(("channel", "xla"), [("awgn", False), ("awgn", True), ("tdl-a", False)])
def test_a_seed_gives_the_same_frames_in_a_users_function(channel, xla):
    def run():
        return link(channel).run(40, 3.0, seed=[1, 2])[:2]

    bits, decoded = run()
    assert np.any(bits != decoded)
    np.testing.assert_array_equal(tf.function(run, jit_compile=xla)(), [bits, decoded])


def test_a_tdl_link_that_has_run_compiles_in_sim_ber():
    sionna.phy.config.seed = 1
    plain, compiled = (
        sim_ber(link("tdl-a"), [8.0], 40, 10, graph_mode=mode, verbose=False)[1][0] for mode in (None, "xla")
    )
    assert float(compiled) == pytest.approx(float(plain), rel=0.25) and plain > 0.05
