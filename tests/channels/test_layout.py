import numpy as np
import pytest
import tensorflow as tf
from oracles import estimated

import nbpc_sionna as nb
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.spec.layout import Layout

BOOK = nb.Codebook.named("huawei")
TWELVE = nb.Codebook(np.concatenate([BOOK.points, 1j * BOOK.points]))


@pytest.mark.parametrize(
    ("pilots", "elements"), [("comb", 144), ("staggered", 144), ("half", 72), ("quarter", 24)]
)
def test_twelve_users_share_the_pilots_of_six_resource_blocks(pilots, elements):
    options = nb.ChannelOptions("block-rayleigh", prbs=6, symbols=14, estimation="ls", pilots=pilots)
    codewords = options.codewords(TWELVE)
    assert codewords == (72 * 14 - elements) // 4
    channel = make_channel(options, TWELVE, codewords, "single")
    assert channel.resource_elements == 72 * 14
    assert channel.energy_overhead == pytest.approx(72 * 14 / (4 * codewords))
    sent = np.abs(channel.grid.map(np.zeros([1, 12, codewords, 4]))[0, :, 0]) > 0
    assert sent.sum(0).max() == 1
    assert set(sent.sum((1, 2))) == {elements // 12}
    assert set(np.nonzero(sent)[1]) == {3, 10}
    assert sent[0].any(0).sum() == elements // (24 if pilots == "comb" else 12)


def test_err_var_is_the_true_error_with_sparse_pilots_a_spread_of_powers_and_silent_users():
    x, active = tf.zeros([512, 6, 64, 4], tf.complex64), np.arange(6) < np.full([512, 1], 5)
    common = {"delay_spread": 3e-7, "pilot_symbols": 2, "pilots": "half", "power_spread_db": 6}
    observed = {}
    for estimation in ("perfect", "lmmse"):
        channel = make_channel(
            nb.ChannelOptions("tdl-c", estimation=estimation, **common), BOOK, 64, "single"
        )
        with seeded([5, 6]):
            observed[estimation], presence, _ = estimated(channel, x, tf.constant(0.05), tf.constant(active))
    h, estimate = observed["perfect"].h.numpy(), observed["lmmse"]
    ratio = np.abs(estimate.h - h) ** 2 / estimate.err_var
    np.testing.assert_allclose(np.mean(ratio[:, :, :5]), 1, rtol=0.1)
    assert np.mean(np.abs(estimate.h[:, :, 5]) ** 2) < 0.1 * np.mean(np.abs(h[:, :, 5]) ** 2)
    assert np.mean((presence.numpy() > 0) == active) > 0.97


def test_the_pilots_ratio_of_sent_to_silent_has_a_mean_of_1_among_the_silent():
    channel = make_channel(nb.ChannelOptions("tdl-a", estimation="ls"), BOOK, 16, "single")
    with seeded([5, 6]):
        _, presence, _ = estimated(
            channel, tf.zeros([1024, 6, 16, 4], "complex64"), 50.0, tf.zeros([1024, 6], bool)
        )
    assert np.std(presence) > 0.2
    assert np.mean(np.exp(presence)) == pytest.approx(1, abs=0.03)


def test_a_fixed_grid_names_the_length_that_it_takes():
    options = nb.ChannelOptions("block-rayleigh", prbs=1, symbols=14, estimation="lmmse")
    with pytest.raises(ValueError, match="takes a code with n=72"):
        nb.Link(nb.NoCode(74), BOOK, options)
    bits, decoded = nb.Link(nb.NoCode(70), BOOK, options)(4, 80.0)
    np.testing.assert_array_equal(bits, decoded)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prbs": 1, "subcarriers": 12}, "give one of them"),
        ({"pilots": "half"}, "needs an estimation"),
        ({"prbs": 1, "pilots": "quarter", "estimation": "ls"}, "it takes 24 subcarriers"),
        ({"symbols": 2, "estimation": "ls"}, "cannot hold 2 pilot symbols"),
        ({"subcarriers": 20, "estimation": "ls"}, "unless pilots='staggered'"),
    ],
)
def test_grids_that_cannot_work_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Layout(nb.ChannelOptions("tdl-a", **options), BOOK, 0 if "symbols" in options else 32)
