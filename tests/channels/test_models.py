"""The channels against Sionna's own pipeline, and models that users bring."""

import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from sionna.phy.channel import CIRDataset, GenerateOFDMChannel, gen_single_sector_topology, tr38901

import nbpc_sionna as nb
from nbpc_sionna.channels import make_channel, named
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.channels.sionna_internals import overriding
from nbpc_sionna.core.grid import time_weights

BOOK = nb.Codebook.named("huawei")
SEED = tf.constant([3, 4])


def observe(model, frames=2, codewords=128, precision="single", **options):
    channel = make_channel(nb.ChannelOptions(model, **options), BOOK, codewords, precision)
    x = tf.ones([frames, 6, codewords, 4], tf.complex64 if precision == "single" else tf.complex128)
    with seeded(SEED):
        return channel, channel(x, tf.zeros([], x.dtype.real_dtype))


def omni(count):
    return tr38901.PanelArray(1, count, "single", "V", "omni", 3.5e9)


@pytest.mark.parametrize(
    ("name", "speed"), [("tdl-a", 0), ("tdl-d", 30), ("tdl-c", 300), ("cdl-c", 3), ("cdl-d", 30)]
)
def test_link_models_equal_sionnas_on_the_same_draws(name, speed):
    options = {"speed": speed, "delay_spread": 3e-7, "antennas": 2, "cyclic_prefix_length": 4}
    channel, (y, h, _, _) = observe(name, frames=16, placement="spread", **options)
    profile = name[-1].upper()
    if name.startswith("tdl"):
        model = tr38901.TDL(profile, 3e-7, 3.5e9, min_speed=speed, num_rx_ant=2)
    else:
        model = tr38901.CDL(profile, 3e-7, 3.5e9, omni(1), omni(2), "uplink", min_speed=speed)
    with seeded(SEED), overriding(correct_doppler=True, separate_users=True):
        theirs = GenerateOFDMChannel(model, channel.grid.resource_grid)(16 * 6).numpy()
    theirs = theirs.reshape(16, 1, 6, 2, 1, 11, 48).swapaxes(2, 3)
    np.testing.assert_allclose(h, channel.grid.demap(theirs[:, :, :, 0, 0], theirs, 0.0).h, atol=5e-4)
    np.testing.assert_allclose(y, np.sum(h, 2), atol=1e-5)


@pytest.mark.parametrize(("name", "downlink"), [("umi", False), ("uma", True), ("rma", False)])
def test_system_models_equal_sionnas_and_have_unit_gain(name, downlink, monkeypatch):
    options = {"frames": 16, "speed": 3, "antennas": 2, "downlink": downlink}
    _, ours = observe(name, **options)
    monkeypatch.setattr(named, "assume_upright_antennas", lambda model: None)
    np.testing.assert_allclose(ours.h, observe(name, **options)[1].h, atol=1e-3)
    assert np.mean(np.abs(ours.h) ** 2) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("turn", [0, 1e-6, 1e-3, 0.02, 0.1, 0.3, 2])
@pytest.mark.parametrize("symbols", [1, 2, 14, 60])
def test_interpolation_in_time_keeps_its_tolerance(symbols, turn):
    weights = time_weights(symbols, turn)
    nodes = np.exp(1j * turn * np.linspace(0, symbols - 1, len(weights)))
    np.testing.assert_allclose(nodes @ weights, np.exp(1j * turn * np.arange(symbols)), atol=1e-4, rtol=0)


@pytest.mark.parametrize("model", ["awgn", "rayleigh", "block-rayleigh", "tdl-b"])
def test_powers_and_downlink(model):
    powers = np.array([1, 1, 1, 1, 4, 4]) / 2
    options = {"user_powers_db": 10 * np.log10(powers) + 7, "downlink": True, "antennas": 2}
    _, (y, h, _, _) = observe(model, frames=400, codewords=4, precision="double", **options)
    h = np.broadcast_to(h, [400, 2, 6, 4, 4])
    np.testing.assert_allclose(h, h[:, :, :1] * np.sqrt(2 * powers)[:, None, None], rtol=1e-12)
    np.testing.assert_allclose(np.mean(np.abs(h) ** 2, (0, 1, 3, 4)), powers, rtol=0.1)
    np.testing.assert_allclose(y, h.sum(2), atol=1e-12)


def constant_model(shape):
    return lambda *_: (np.ones(shape, np.complex64), np.zeros([shape[0], shape[1], shape[3], 1], "float32"))


def test_a_dataset_is_read_across_its_own_batches_and_normalized():
    def paths():
        for index in range(5):
            gains = 1e-5 * np.exp(1j * index) * np.arange(1, 7).reshape(1, 1, 6, 1, 1, 1)
            yield np.tile(gains, [1, 2, 1, 1, 1, 1]), np.zeros([1, 6, 1])

    dataset = CIRDataset(paths, 5, 1, 2, 6, 1, 1, 1)
    h = observe(dataset, frames=7)[1].h.numpy()
    assert h.shape == (7, 2, 6, 128, 4)
    np.testing.assert_allclose(sorted(np.angle(h[:5, 0, 0, 0, 0]) % (2 * np.pi)), range(5), atol=1e-5)
    np.testing.assert_allclose(np.abs(h[0, 0, :, 0, 0]), 1e-5 * np.arange(1, 7), rtol=1e-5)
    np.testing.assert_allclose(
        np.abs(observe(dataset, normalize=True, estimation="lmmse")[1].h), 1, rtol=1e-3
    )


def test_a_system_model_keeps_the_users_topology():
    sionna.phy.config.seed = 1
    model = tr38901.UMi(3.5e9, "low", omni(1), omni(2), "uplink")
    with pytest.raises(ValueError, match="call set_topology on the UMi"):
        observe(model)
    model.set_topology(*gen_single_sector_topology(3, 6, "umi"))
    channel, ours = observe(model, frames=3)
    with seeded(SEED):
        sionna.phy.config.tf_rng.normal([1])
        theirs = GenerateOFDMChannel(model, channel.grid.resource_grid)().numpy()
    theirs = channel.grid.demap(theirs[:, :, :, 0, 0], theirs, 0.0).h
    np.testing.assert_allclose(ours.h, theirs, atol=1e-5 * np.abs(theirs).max())


def test_delays_may_differ_between_antennas():
    delays = np.array([0, 1e-6]).reshape(1, 1, 2, 1, 1, 1)
    h = observe(lambda *_: (np.ones([1, 1, 2, 1, 1, 1, 1], complex), delays))[1].h
    turn = np.exp(-2j * np.pi * 30e3 * 1e-6)
    np.testing.assert_allclose(h[0, :, 0, 0, 1] / h[0, :, 0, 0, 0], [1, turn], atol=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (constant_model([1, 2, 1, 6, 1, 1, 1]), {}, "one receiver"),
        (constant_model([1, 1, 1, 4, 1, 1, 1]), {}, "1 or 6 transmitters"),
        (constant_model([1, 1, 1, 6, 2, 1, 1]), {}, "one antenna per transmitter"),
        (constant_model([1, 1, 1, 6, 1, 1, 3]), {}, "at least 11 time steps"),
        (constant_model([0, 1, 1, 6, 1, 1, 1]), {}, "at least one example"),
        (constant_model([1, 1, 2, 6, 1, 1, 1]), {"antennas": 4}, "antennas=4"),
        (lambda *_: np.ones(3), {}, "path gains with 7 axes"),
        ("awgn", {"user_powers_db": [0, 3]}, "2 values, but the codebook 6 users"),
        ("tdl-a", {"estimation": "ls", "subcarriers": 64}, "multiple of the 6 users"),
        ("tdl-a", {"cyclic_prefix_length": 144}, "at most the 48 subcarriers"),
    ],
)
def test_a_channel_that_does_not_fit_is_refused(model, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        observe(model, **options)
