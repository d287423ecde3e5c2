"""Normal numbers beyond the 5.7 standard deviations at which TensorFlow's end."""

import numpy as np
import pytest
import tensorflow as tf
from scipy import stats
from sim import philox
from sionna.phy import utils

import nbpc_sionna as nb
from nbpc_sionna.channels import make_channel, noise
from nbpc_sionna.channels.seeding import drawing_from

# Under the key 0, the first word of these blocks gives the uniform number 0: in a plain graph, and under XLA.
ZERO_AT = {False: 4136581, True: 14883995}


def refined_radius(counter):
    return np.sqrt(-2 * np.log((philox.philox(noise._REFINING_KEY, counter, 0, 0, 0)[0] + 0.5) * 2.0**-55))


def state_at(counter):
    return tf.constant([counter, 0, 0], tf.int64)


@pytest.mark.parametrize("compiled", [False, True])
def test_both_back_ends_refine_the_same_few_numbers(compiled):
    signature = [tf.TensorSpec([3], tf.int64), tf.TensorSpec([], tf.int32)]

    @tf.function(jit_compile=compiled, autograph=False, input_signature=signature)
    def draws(state, frames):
        shape, sides = [frames, 3, 166, 101], []
        for natively in (True, False):
            with drawing_from(state):
                sides.append(noise.complex_normal(shape, tf.complex64, natively))
        with drawing_from(state):
            return *sides, utils.complex_normal(shape)

    for frames in (9, 10):  # XLA pairs them along different axes
        native, defined, sionnas = map(np.asarray, draws(state_at(ZERO_AT[compiled]), frames))
        assert np.abs(native - defined).max() < 1e-5
        assert 4 <= np.count_nonzero(defined != sionnas) <= 30
        partner = 1 if not compiled else 101 if frames % 2 else 3 * 166 * 101
        radius = np.sqrt(2) * np.hypot(*defined.real.ravel()[[0, partner]])
        assert radius == pytest.approx(refined_radius(ZERO_AT[compiled]), rel=1e-5)


@pytest.mark.parametrize("dtype", [tf.float32, tf.float64])
def test_the_radius_has_rayleighs_tail(dtype):
    """TensorFlow's smallest uniform numbers, each with fractions that are weighted to be uniform."""
    edges = np.geomspace(2.0**-33, 1, 4001)
    fractions, single = np.sqrt(edges[1:] * edges[:-1]), dtype == tf.float32
    power = -np.log(np.maximum(np.arange(64 if single else 1) * 2.0**-23, 1e-7))[:, None] + 0 * fractions
    stretch = noise._stretch(tf.constant(power, dtype), tf.constant(fractions, dtype))
    radius = np.sqrt(2 * power) * stretch.numpy()
    for reach in (5.0, 5.5, 5.8, 6.5, 7.4, 8.4)[0 if single else 2 :]:
        share = np.sum((radius > reach) * np.diff(edges)) * (2.0**-23 if single else 1e-7)
        assert share == pytest.approx(stats.rayleigh.sf(reach), rel=0.04, abs=0)


@pytest.mark.parametrize("model", ["rayleigh", "block-rayleigh"])
def test_fading_has_the_whole_tail_too(model):
    channel = make_channel(nb.ChannelOptions(model), nb.Codebook.named("huawei"), 1, "single")
    with drawing_from(state_at(ZERO_AT[False])):
        h = channel(tf.ones([1, 6, 1, 4], tf.complex64), tf.constant(0.0)).h.numpy()[0, 0, :, 0].real
    pair = h[0, :2] if model == "rayleigh" else h[:2, 0]
    assert np.sqrt(2) * np.hypot(*pair) == pytest.approx(refined_radius(ZERO_AT[False]), rel=1e-5)
