import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tensorflow as tf
from oracles import BACKENDS, small_code
from sionna.phy import config
from sionna.phy.utils import sim_ber

import nbpc_sionna as nb

HUAWEI = nb.Codebook.named("huawei")


@functools.cache
def paper_link(receiver, interleaver="bit"):
    code = nb.PolarCode(112, 256)
    return nb.Link(code, HUAWEI, receiver=receiver, interleaver=interleaver, ebno_includes_crc=True)


def ber(link, frames, ebno_db):
    batch = link.run(frames, ebno_db, seed=[7, 0])
    return np.mean(batch.bits != batch.decoded), np.mean(batch.iterations)


# The figures come from a separate C++ model of the paper's link, with 300 frame errors each.
@pytest.mark.parametrize(("receiver", "expected"), [("nsd", 4.2e-2), ("isd", 4.7e-2)])
def test_the_papers_receivers_match_an_independent_model(receiver, expected):
    rate, iterations = ber(paper_link(receiver), 2000, 3.0)
    assert expected / 1.5 < rate < expected * 1.5
    assert iterations == pytest.approx(3.8, abs=0.15)


def test_the_soft_receiver_is_ahead_by_a_decibel():
    assert ber(paper_link("soft", "symbol"), 2000, 2.0)[0] < ber(paper_link("nsd"), 2000, 3.0)[0] / 2


def test_sim_ber_agrees_on_both_back_ends():
    options = nb.ReceiverOptions.preset("nsd").replace(list_size=2)
    curves = []
    for backend in BACKENDS:
        link = nb.Link(small_code(4, 8, 4), HUAWEI, "rayleigh", options, backend=backend)
        config.seed = 3
        curves.append(sim_ber(link, [6.0, 10.0], 200, 2, graph_mode="xla", verbose=False)[0].numpy())
    assert curves[0][0] > 2 * curves[0][1] > 0
    np.testing.assert_allclose(*curves, rtol=0.03)


def test_randomness_follows_sionnas_seed_and_a_given_seed_leaves_it_alone():
    link = paper_link("nsd")
    config.seed = 1
    first, second = link(4, 3.0)[0], link(4, 3.0)[0]
    config.seed = 1
    own = link.run(4, 3.0, seed=[5, 6]).bits
    np.testing.assert_array_equal(link(4, 3.0)[0], first)
    np.testing.assert_array_equal(link.run(4, 3.0, seed=[5, 6]).bits, own)
    for other in (second, own, link.run(4, 3.0, seed=[6, 5]).bits):
        assert 0.45 < np.mean(first != other) < 0.55


def test_high_snr_and_an_empty_batch():
    link = paper_link("soft", "symbol")
    np.testing.assert_array_equal(*link(50, 60.0))
    assert link(0, 3.0)[1].shape == (0, 6, 112)


@pytest.mark.parametrize("shape", [[128], [128, 1], [128, 1, 1, 1]])
def test_ebno_db_is_per_frame_even_with_as_many_frames_as_codewords(shape):
    link, ebno_db = paper_link("soft", "symbol"), np.tile([-10.0, 12.0], 64)
    assert link.transmitter.num_codewords == 128
    batch = link.run(128, ebno_db.reshape(shape), seed=[1, 2])
    np.testing.assert_array_equal(np.any(batch.bits != batch.decoded, (1, 2)), ebno_db < 0)


@pytest.mark.parametrize(("frames", "shape"), [(1, [3]), (4, [3]), (4, [1, 4]), (4, [4, 4]), (4, [0])])
def test_ebno_db_of_another_shape_is_refused(frames, shape):
    with pytest.raises(ValueError, match=rf"ebno_db must be one value or one per frame \({frames}\)"):
        paper_link("nsd")(frames, np.ones(shape).tolist())


def test_ebno_db_is_checked_when_the_batch_size_is_traced():
    run = tf.function(lambda size: paper_link("nsd")(size, [[1.0], [2.0], [3.0], [4.0]]))
    assert run(tf.constant(4))[1].shape == (4, 6, 112)
    with pytest.raises(tf.errors.InvalidArgumentError, match="ebno_db must be one value or one per frame"):
        run(tf.constant(1))


def test_noise_variance_counts_what_is_sent():
    code, book = small_code(112, 256, 16, "CRC16"), nb.Codebook.design(6, 4, 8)
    assert nb.Link(code, HUAWEI).noise_variance(0.0).numpy() == pytest.approx(128 / 112)
    assert nb.Link(code, book, ebno_includes_crc=True).noise_variance(10.0).numpy() == pytest.approx(
        8.6 / 128
    )


def test_matching_repairs_a_code_built_for_the_wrong_channel():
    link = nb.Link(nb.PolarCode(112, 256, design_ebno_db=4.0, trials=3000), HUAWEI)
    matched = nb.match_code(link)
    assert (matched.k, matched.n, matched.q, matched.crc) == (112, 256, 16, "CRC16")
    assert ber(nb.Link(matched, HUAWEI), 500, 2.75)[0] < ber(link, 500, 2.75)[0] / 3


def test_descriptions_need_no_tensorflow():
    program = "import sys, nbpc_sionna as nb; nb.PolarCode(4, 8, 2, None); nb.Codebook.named('huawei')"
    subprocess.run([sys.executable, "-c", program + "; assert 'tensorflow' not in sys.modules"], check=True)


def test_two_devices():
    """In a process of its own, as TensorFlow's devices are fixed once it has started."""
    subprocess.run([sys.executable, Path(__file__).with_name("on_two_devices.py")], check=True, timeout=600)
