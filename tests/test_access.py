import functools

import numpy as np
import pytest
import tensorflow as tf
from oracles import small_code
from scipy.stats import norm
from sionna.phy import config
from sionna.phy.utils import sim_ber

import nbpc_sionna as nb

HUAWEI, CODE = nb.Codebook.named("huawei"), small_code(48, 128, 16, "CRC16")


def run(link, frames, ebno_db):
    return tf.nest.map_structure(np.asarray, link.run(frames, ebno_db, seed=[1, 2]))


def lost(batch):
    return batch.sent & (~batch.detected | (batch.bits != batch.decoded).any(-1))


@functools.cache
def uncoded():
    code, options = nb.NoCode(8, "CRC16"), nb.ReceiverOptions(iterations=1)
    book = nb.Codebook.named("bpsk")
    return nb.Link(code, book, "awgn", options, activity=0.7, activity_known=True, transmissions=2)


def test_retransmission_follows_theory():
    ours = run(uncoded(), 4000, 6.0)
    assert ours.sent.mean() == pytest.approx(0.7, abs=0.025)
    np.testing.assert_array_equal(ours.transmissions > 0, ours.sent)
    snr = 10 ** ((6.0 + uncoded().snr_offset_db) / 10)
    once, twice = (norm.cdf(np.sqrt(2 * copies * snr)) ** 24 for copies in (1, 2))
    assert ours.transmissions[ours.sent].mean() == pytest.approx(2 - once, abs=0.025)
    # Without combining, (1 - once)² = 0.52 would be lost.
    assert (1 - twice) * 0.85 < np.mean(~ours.crc_ok[ours.sent]) < (1 - twice) * 1.1


def test_sim_ber_counts_the_blocks_that_were_sent():
    link = uncoded()
    config.seed = 1
    bler = sim_ber(link, [0.0], 2000, 1, graph_mode="xla", verbose=False)[1].numpy()
    batch = run(link, 4000, 0.0)
    assert bler[0] == pytest.approx(lost(batch).sum() / batch.sent.sum(), rel=0.08)


def test_unknown_senders_are_found_from_pilots_and_data_and_send_again():
    channel = nb.ChannelOptions(model="tdl-c", estimation="lmmse", antennas=2)
    told, unknown = (
        run(nb.Link(CODE, HUAWEI, channel, activity=0.5, activity_known=known, transmissions=2), 400, 1.0)
        for known in (True, False)
    )
    np.testing.assert_array_equal(told.bits, unknown.bits)
    again = np.sum(told.transmissions == 2)
    assert 10 < lost(told).sum() < again / 3
    assert lost(unknown).sum() < 1.15 * lost(told).sum()
    assert np.sum(unknown.transmissions == 2) < 1.05 * again
    assert np.mean(unknown.detected != unknown.sent) < 0.01
    assert not (lost(unknown) & unknown.crc_ok).any()


def test_an_error_probability_serves_in_place_of_a_crc():
    link = nb.Link(
        small_code(48, 128, 16), HUAWEI, receiver=nb.ReceiverOptions(accept_below=0.1), transmissions=2
    )
    batch = run(link, 200, 0.5)
    assert lost(batch).sum() < np.sum(batch.transmissions == 2) / 5


def test_configs_keep_what_is_not_a_default():
    assert not {"activity", "activity_known", "transmissions"} & set(nb.Link(CODE, HUAWEI).get_config())
    copy = nb.Link.from_config(uncoded().get_config())
    assert (copy.activity, copy.activity_known, copy.transmissions) == (0.7, True, 2)


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        (CODE, {"activity": 0}, "activity must be above 0"),
        (CODE, {"activity": 1.5}, "activity must be"),
        (CODE, {"activity_known": True}, "activity_known needs an activity below 1"),
        (CODE, {"transmissions": 17}, "transmissions must be"),
        (nb.NoCode(8), {"transmissions": 2}, "need a code with a CRC"),
        (CODE, {"activity": 0.5, "estimator": print}, "activity must be known"),
    ],
)
def test_inconsistent_settings_are_named(code, arguments, message):
    with pytest.raises(ValueError, match=message):
        nb.Link(code, HUAWEI, **arguments)
