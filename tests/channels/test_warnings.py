"""What a link says about channels whose results would mislead."""

import math
import warnings

import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import channel as sionna_channel
from sionna.phy import ofdm
from sionna.phy.channel import CIRDataset, tr38901

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.core.interference import jakes_leakage

BOOK = nb.Codebook.named("huawei")
CODE = nb.NoCode(8)
FAST = {"speed": 30, "carrier_frequency": 30e9}
LEAKAGE = (math.pi * 30 / 299792458 * 30e9 / 30e3) ** 2 / 6
# Six users spread an energy of 1 over four resources, and a codeword carries two bits.
LIMIT_DB = 10 * math.log10(0.1 * 0.5 / (LEAKAGE * 6 / 4))


def said(action, about):
    with warnings.catch_warnings(record=True, action="always") as caught:
        action()
    return [str(each.message) for each in caught if about in str(each.message)]


@pytest.mark.parametrize("speed", [30, 139])
def test_the_leakage_is_that_of_sionnas_time_domain(speed):
    """One subcarrier is sent, and the others receive what leaks."""
    width, prefix = 32, 16
    sent = tf.constant(np.ones([100, 1, 1, 1, 1]) * np.eye(width)[16], tf.complex64)
    model = tr38901.TDL("C", 1e-7, 30e9, min_speed=speed)
    with seeded([0, 1]):
        channel = sionna_channel.TimeChannel(model, width * 30e3, width + prefix, l_min=-6, l_max=8)
        y = ofdm.OFDMDemodulator(width, -6, prefix)(channel(ofdm.OFDMModulator(prefix)(sent)))
    powers = np.mean(np.abs(y) ** 2, (0, 1, 2, 3))
    expected = jakes_leakage(speed / 299792458 * 30e9 / 30e3)
    assert 1 - powers[16] / powers.sum() == pytest.approx(expected, rel=0.2)


def test_a_link_warns_once_above_a_tenth_of_the_noise():
    link = nb.Link(CODE, BOOK, nb.ChannelOptions("tdl-c", **FAST))
    assert not said(lambda: link(2, LIMIT_DB - 0.1), "interfere")
    (message,) = said(lambda: [link(2, [0, LIMIT_DB + 0.1]) for _ in range(2)], "interfere")
    assert f"{LIMIT_DB:.1f} dB" in message


def test_a_traced_layer_warns_if_usual_values_are_too_high():
    transmitter = nb.Transmitter(CODE, BOOK)
    for speed, count in ((30, 1), (0.3, 0)):
        layer = nb.SCMAChannel(transmitter, nb.ChannelOptions("tdl-c", **FAST | {"speed": speed}))
        inputs = tf.TensorSpec([2, 6, 4, 4], tf.complex64), tf.TensorSpec([])
        trace = tf.function(layer, autograph=False).get_concrete_function
        assert len(said(lambda: trace(*inputs), "interfere")) == count  # noqa: B023


def test_a_campaign_warns_only_for_its_points():
    link = nb.Link(CODE, BOOK, nb.ChannelOptions("tdl-c", **FAST))
    for points, count in (([LIMIT_DB - 0.1], 0), ([LIMIT_DB + 0.1, 20], 1)):
        study = sim.Study(link=link, ebno=points, max_frames=8, batch_size=8)
        assert len(said(lambda: sim.run(study), "interfere")) == count  # noqa: B023


@pytest.mark.parametrize("codewords", [4, 48])  # one OFDM symbol, and four
def test_the_speed_of_a_users_model_is_measured(codewords):
    model = tr38901.TDL("C", 1e-7, 30e9, min_speed=30)
    options = nb.ChannelOptions(model, cyclic_prefix_length=12)
    assert make_channel(options, BOOK, codewords, "single").leakage == pytest.approx(LEAKAGE, rel=0.2)
    still = nb.ChannelOptions(tr38901.TDL("C", 1e-7, 30e9))
    assert make_channel(still, BOOK, codewords, "single").leakage == 0


def test_path_loss_gets_a_hint():
    def examples():
        for phase in range(5):
            yield np.full([1, 1, 6, 1, 1, 1], 1e-4 * np.exp(1j * phase)), np.zeros([1, 6, 1])

    dataset = CIRDataset(examples, 2, 1, 1, 6, 1, 1, 1)
    (message,) = said(lambda: nb.Link(CODE, BOOK, dataset), "normalize=True")
    assert "-80 dB" in message
    for quiet in (nb.ChannelOptions(dataset, normalize=True), tr38901.TDL("A", 1e-7, 3.5e9)):
        assert not said(lambda: nb.Link(CODE, BOOK, quiet), "mean gain")  # noqa: B023


def test_a_link_takes_keras_training_argument():
    class Own(nb.Link):
        def call(self, batch_size, ebno_db, training=None):
            return training

    bits, decoded = nb.Link(CODE, BOOK)(2, 30.0, training=False)
    np.testing.assert_array_equal(decoded, bits)
    assert Own(CODE, BOOK)(2, 30.0, training=True) is True
