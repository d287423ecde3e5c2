"""Each layer is useful alone, among Sionna's own blocks."""

import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

import nbpc_sionna as nb

BOOK = nb.Codebook.named("huawei")


@pytest.fixture(autouse=True)
def seed():
    sionna.phy.config.seed = 1


def test_polar_codec_between_mapper_and_demapper():
    code = nb.PolarCode(26, 64, 16, crc="CRC6", trials=200)
    bits, no = BinarySource()([64, 26]), ebnodb2no(8.0, 4, 26 / 64)
    coded = nb.NBPolarEncoder(code)(bits)
    logits = Demapper("app", "qam", 4)(AWGN()(Mapper("qam", 4)(coded), no), no)
    assert np.mean((logits.numpy() > 0) != coded.numpy().astype(bool)) > 0.03
    assert np.sum(np.any(nb.NBPolarDecoder(code)(logits) != bits, -1)) <= 1


def test_scma_with_the_5g_ldpc_codec():
    encoder = LDPC5GEncoder(48, 96)
    bits, no = BinarySource()([8, 6, 48]), 10 ** (-9 / 10)
    coded = encoder(bits)
    x = nb.SCMAModulator(BOOK)(2 * coded[..., ::2] + coded[..., 1::2])
    logits = nb.SCMADetector(BOOK)(AWGN()(tf.reduce_sum(x, 1, keepdims=True), no), 1.0, no)
    assert np.mean((logits.numpy() > 0) != coded.numpy().astype(bool)) > 0.02
    np.testing.assert_array_equal(LDPC5GDecoder(encoder, num_iter=10)(logits), bits)


def repeat(bits):
    return tf.tile(bits, [1, 4])


def combine(logits):
    total = tf.reduce_sum(tf.reshape(logits, [-1, 4, 4]), 1)
    if tf.reduce_any(tf.math.is_nan(total)):  # needs AutoGraph
        total = tf.zeros_like(total)
    return total > 0, repeat(total) - logits


def combine_in_numpy(logits):
    total = np.reshape(logits, [-1, 4, 4]).sum(1)
    return total > 0, np.tile(total, 4) - logits


REPETITION = nb.ExternalCode(4, 16, repeat, combine)
OPTIONS = nb.ReceiverOptions(schedule="parallel", iterations=6)


@pytest.fixture(scope="module")
def reception():
    sionna.phy.config.seed = 2
    transmitter, bits, no = nb.Transmitter(REPETITION, BOOK, "bit"), BinarySource()([128, 6, 4]), 0.35
    y = AWGN()(tf.reduce_sum(transmitter(bits), 1, keepdims=True), no)
    return transmitter, bits, (y, 1.0, no), nb.JIDDReceiver(transmitter, OPTIONS)(y, 1.0, no)


def test_a_users_decoder_gains_from_the_loop(reception):
    transmitter, bits, inputs, decoded = reception
    labels = nb.SCMADetector(BOOK, output="symbol")(*inputs)
    logits = nb.FOMSDemapper(REPETITION, BOOK, transmitter.interleaver)(labels)
    separate = np.sum(combine_in_numpy(logits.numpy().reshape(-1, 16))[0] != bits.numpy().reshape(-1, 4))
    assert separate > 30
    assert np.sum(decoded != bits) < separate / 2


def test_a_numpy_decoder_gives_the_same_bits(reception):
    transmitter, _, inputs, decoded = reception
    receiver = nb.JIDDReceiver(transmitter, OPTIONS, decoder=combine_in_numpy, compilable=False)
    np.testing.assert_array_equal(receiver(*inputs), decoded)


def test_a_numpy_decoder_is_told_what_it_needs(reception):
    with pytest.raises(TypeError, match="compilable=False"):
        nb.JIDDReceiver(reception[0], OPTIONS, decoder=combine_in_numpy)(*reception[2])


def test_a_numpy_code_runs_in_a_link():
    code = nb.ExternalCode(4, 16, lambda bits: np.tile(bits, 4), combine_in_numpy, compilable=False)
    link = nb.Link(code, BOOK, "rayleigh", OPTIONS, "bit")
    np.testing.assert_array_equal(*link(8, 30.0))
    assert np.not_equal(*link(8, -5.0)).any()


def test_an_encoder_that_needs_autograph_runs_in_a_compiled_link(caplog):
    def encode(bits):
        return repeat(bits) if tf.reduce_all(bits >= 0) else repeat(-bits)

    link = nb.Link(nb.ExternalCode(4, 16, encode, combine), BOOK, "rayleigh", OPTIONS, "bit")
    np.testing.assert_array_equal(*tf.function(link, jit_compile=True)(tf.constant(8), tf.constant(30.0)))
    assert "could not transform" not in caplog.text


def test_an_eager_encoder_of_the_wrong_shape_is_named():
    code = nb.ExternalCode(4, 16, np.asarray, combine_in_numpy, compilable=False)
    with pytest.raises(tf.errors.OpError, match=r"encoder's bits must have shape \[6, 16\], got \[6, 4\]"):
        nb.Transmitter(code, BOOK)(np.zeros([6, 4]))
