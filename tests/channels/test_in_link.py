import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from sionna.phy.channel import CIRDataset, RayleighBlockFading

import nbpc_sionna as nb

BOOK = nb.Codebook.named("huawei")
CODE = nb.PolarCode(26, 64, 4, crc="CRC6", design_channel="rayleigh", trials=200)


def link(model, **options):
    return nb.Link(CODE, BOOK, nb.ChannelOptions(model, **options))


def block_errors(sent, decoded):
    return int(np.sum(np.any(np.not_equal(sent, decoded), -1)))


def plain_function(*arguments):
    return RayleighBlockFading(1, 2, 6, 1)(*arguments)


@pytest.mark.parametrize(
    ("model", "options"), [("uma", {"antennas": 2, "speed": 3}), (plain_function, {"estimation": "ls"})]
)
def test_a_seed_decides_everything_at_any_batch_size(model, options):
    built = link(model, **options)
    run = tf.function(lambda size, ebno_db, seed: built.run(size, ebno_db, seed))
    arguments = tf.constant(40), tf.constant(3.0), tf.constant([1, 2])
    sionna.phy.config.seed = 1
    state, first = sionna.phy.config.tf_rng.state.numpy(), run(*arguments)
    np.testing.assert_array_equal(sionna.phy.config.tf_rng.state, state)
    assert 0 < block_errors(*first[:2]) < 240

    sionna.phy.config.seed = 2
    assert block_errors(*run(arguments[0], tf.constant(25.0), tf.constant([1, 3]))[:2]) <= 3
    for ours, theirs in zip(first, run(*arguments), strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_eb_n0_pays_for_pilots_and_cyclic_prefix():
    bare, framed = link("block-rayleigh"), link("block-rayleigh", pilot_symbols=1, cyclic_prefix_length=6)
    assert float(bare.noise_variance(0.0)) == pytest.approx(32 / 26)
    assert float(framed.noise_variance(0.0)) == pytest.approx(32 / 26 * (128 + 48) / 128 * 54 / 48)


def test_bler_does_not_rise_at_high_snr_because_of_err_var():
    built = link("tdl-a", delay_spread=1.5e-6, estimation="lmmse", placement="spread")
    errors = [block_errors(*built.run(256, ebno_db, [1, 2])[:2]) for ebno_db in (10.0, 30.0, 60.0)]
    assert errors[0] > errors[1] >= 0.8 * errors[2]

    sionna.phy.config.seed = 1
    bits = np.random.default_rng(0).integers(0, 2, [256, 6, 26])
    y, h, no, _ = built.channel(built.transmitter(bits), built.noise_variance(60.0))
    assert block_errors(bits, built.receiver(y, h, no)[0]) > 100 + 3 * errors[2]


def test_a_dataset_runs_but_takes_no_seed():
    def paths():
        yield np.ones([1, 1, 6, 1, 1, 1]), np.zeros([1, 6, 1])

    built = link(CIRDataset(paths, 3, 1, 1, 6, 1, 1, 1))
    assert block_errors(*built(8, 15.0)) == 0
    with pytest.raises(ValueError, match="seed cannot be used with a CIRDataset"):
        built.run(8, 15.0, seed=[0, 0])
