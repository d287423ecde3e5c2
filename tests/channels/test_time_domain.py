"""The time domain, against closed forms, Sionna's time channel and the frequency domain."""

import math

import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import channel as sionna_channel
from sionna.phy import ofdm
from sionna.phy.channel import tr38901

import nbpc_sionna as nb
from nbpc_sionna import sim
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.seeding import seeded
from nbpc_sionna.core.interference import jakes_leakage

BOOK = nb.Codebook.named("huawei")
CODEWORDS, WIDTH, SPACING = 48, 48, 30e3  # four full symbols
SAMPLE = 1 / (WIDTH * SPACING)


def codewords(frames):
    """White, with the power of the users' codewords."""
    values = np.random.default_rng(0).normal(size=[frames, 6, CODEWORDS, 4, 2]) @ [1, 1j]
    return tf.constant(values / math.sqrt(8), tf.complex64)


def received(model, frames=4, no=0.0, active=None, **options):
    channel = make_channel(nb.ChannelOptions(model, **options), BOOK, CODEWORDS, "single")
    x = codewords(frames)
    x = x if active is None else x * active[..., None, None].astype(np.complex64)
    with seeded([3, 4]):
        return x.numpy(), channel(x, tf.constant(no), active)


def line_of_sight(batch_size, steps, rate):
    return tf.ones([batch_size, 1, 1, 1, 1, 1, 1], tf.complex64), tf.zeros([batch_size, 1, 1, 1])


def lost_share(x, signal):
    """Of the received power, which must also be what the receiver is told."""
    wanted = np.sum(np.asarray(signal.h) * x[:, None], 2)
    interference = np.mean(np.abs(signal.y - wanted) ** 2, (1, 2, 3))
    np.testing.assert_allclose(signal.no, interference, rtol=1e-3)
    return interference.mean() / np.mean(np.abs(signal.y) ** 2)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("block-rician", {"k_factor_db": 3, "pilot_symbols": 1, "csi_error": 0.1, "power_spread_db": 3}),
        ("tdl-c", {"cyclic_prefix_length": 2, "antennas": 2, "normalize": True, "estimation": "lmmse"}),
        ("tdl-a", {"cyclic_prefix_length": 2, "downlink": True, "estimation": "ls", "power_spread_db": 3}),
        ("tdl-d", {"cyclic_prefix_length": 2, "estimation": "iterative", "user_powers_db": range(6)}),
    ],
)
def test_a_static_channel_within_the_prefix_gives_the_frequency_domain(model, options):
    active = np.random.default_rng(1).random([4, 6]) < 0.7
    found, expected = (
        received(model, no=0.1, active=active, time_domain=each, **options)[1] for each in (True, False)
    )
    for own, other in zip(found, expected, strict=True):
        if other is not None:
            np.testing.assert_allclose(*np.broadcast_arrays(own, other), atol=1e-4)


@pytest.mark.parametrize("share", [0.02, -0.1])
def test_a_frequency_offset_leaks_the_closed_form(share):
    x, signal = received(line_of_sight, 100, time_domain=True, frequency_offset=share * SPACING)
    assert lost_share(x, signal) == pytest.approx((math.pi * share) ** 2 / 3, rel=0.04)
    symbols = np.arange(CODEWORDS * 4).reshape(-1, 4) // WIDTH
    gain = np.sinc(share) / np.sinc(share / WIDTH) * np.exp(2j * np.pi * share * (symbols + 47 / 96))
    np.testing.assert_allclose(signal.h[0, 0, 0], gain, atol=1e-5)


@pytest.mark.parametrize(("share", "own"), [(0.05, False), (0.4, False), (0.1, True)])
def test_doppler_leaks_the_closed_form_of_jakes_spectrum(share, own):
    speed = share * SPACING * 299792458 / 30e9
    options = {} if own else {"speed": speed, "carrier_frequency": 30e9, "delay_spread": 0}
    model = tr38901.TDL("A", 0.0, 30e9, min_speed=speed) if own else "tdl-a"
    x, signal = received(model, 20 if own else 60, time_domain=True, antennas=1 if own else 2, **options)
    expected = (math.pi * share) ** 2 / 6 if share < 0.2 else jakes_leakage(share)
    assert lost_share(x, signal) == pytest.approx(expected, rel=0.2 if own else 0.1)


@pytest.mark.parametrize(("samples", "outside"), [(3.7, 0), (4, 0), (9.3, 5.3), (-0.2, 0.2), (200, 48)])
def test_a_timing_offset_costs_the_samples_outside_the_prefix(samples, outside):
    offsets = [samples * SAMPLE, 0, 0, 0, 0, 0]
    _, signal = received(line_of_sight, time_domain=True, cyclic_prefix_length=4, timing_offset=offsets)
    turns = -samples * (np.arange(WIDTH) - WIDTH // 2) / WIDTH
    gain = (1 - outside / WIDTH) * np.exp(2j * np.pi * turns)
    np.testing.assert_allclose(np.reshape(signal.h[0, 0, 0], [4, -1]), [gain] * 4, atol=1e-5)
    np.testing.assert_allclose(signal.h[:, :, 1:], 1, atol=1e-5)
    assert (np.max(signal.no) > 1e-9) == bool(outside)


def test_the_receiver_knows_the_gain_from_an_element_to_itself():
    offsets = {"frequency_offset": np.linspace(-9e3, 9e3, 6), "timing_offset": np.linspace(-3e-6, 3e-6, 6)}
    options = nb.ChannelOptions("tdl-c", speed=500, delay_spread=1e-6, time_domain=True, **offsets)
    x, frames = np.zeros([6, 6, CODEWORDS, 4], np.complex64), np.arange(6)
    x[frames, frames, 9 * frames, 1] = 1
    with seeded([0, 1]):
        y, h, *_ = make_channel(options, BOOK, CODEWORDS, "single")(tf.constant(x), tf.constant(0.0))
    np.testing.assert_allclose(y.numpy()[frames, 0, 9 * frames, 1], h.numpy()[:, 0][x != 0], atol=1e-5)


@pytest.mark.parametrize("each_symbol", [False, True])
def test_it_is_sionnas_time_channel_where_delays_are_whole_samples(each_symbol):
    """Each antenna has delays of its own, and a model may give just one time step per symbol."""
    rng, prefix = np.random.default_rng(2), 3
    amplitudes = rng.normal(size=[1, 1, 2, 6, 1, 3, 1, 2]) @ [0.4, 0.4j]
    shifts, delays = rng.uniform(-600, 600, amplitudes.shape), rng.integers(0, 9, [1, 1, 2, 6, 1, 3]) * SAMPLE

    def paths(times):
        gains = amplitudes * np.exp(2j * np.pi * shifts * times)
        return tf.constant(gains, tf.complex64), tf.constant(delays, tf.float32)

    def model(batch_size, steps, rate):
        middles = (np.arange(4) * (WIDTH + prefix) + prefix + (WIDTH - 1) / 2) * SAMPLE
        return paths(middles if each_symbol else np.arange(steps) / rate)

    x, signal = received(model, 1, time_domain=True, cyclic_prefix_length=prefix)
    samples = 4 * (WIDTH + prefix)
    taps = sionna_channel.cir_to_time_channel(1 / SAMPLE, *paths(np.arange(samples + 8) * SAMPLE), 0, 8)
    waves = ofdm.OFDMModulator(prefix)(x.reshape(1, 6, 1, 4, WIDTH))
    y = ofdm.OFDMDemodulator(WIDTH, 0, prefix)(sionna_channel.ApplyTimeChannel(samples, 9)(waves, taps))
    np.testing.assert_allclose(signal.y, np.reshape(y, signal.y.shape), atol=0.02 if each_symbol else 1e-4)


@pytest.mark.parametrize("estimation", ["ls", "lmmse"])
def test_the_estimator_states_its_error_with_offsets(estimation):
    options = {
        "time_domain": True,
        "cyclic_prefix_length": 6,
        "frequency_offset": np.linspace(-900, 1500, 6),
        "timing_offset": np.linspace(0, 1e-6, 6),
        "pilot_symbols": 2,
        "no": 1e-3,
    }
    true, estimated = (
        received("tdl-a", 100, estimation=each, **options)[1] for each in ("perfect", estimation)
    )
    error = np.mean(np.abs(estimated.h - true.h) ** 2)
    assert error == pytest.approx(np.mean(estimated.err_var), rel=0.25)
    assert error < 0.03


@pytest.mark.filterwarnings("error:.*interfere")
def test_a_campaign_shows_the_errors_that_the_frequency_domain_misses():
    options = {"k": 32, "n": 64, "channel": "tdl-a", "ebno": [40], "max_frames": 16, "batch_size": 16}
    options |= {"speed": 139, "carrier_frequency": 30e9, "activity": 0.9}
    (curve,) = sim.run(sim.Study(time_domain=True, frequency_offset="9e3", **options))
    assert curve.points[0].block_errors > 20
    with pytest.warns(UserWarning, match="--time-domain"):
        (curve,) = sim.run(sim.Study(**options))
    assert curve.points[0].block_errors == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_domain": False, "frequency_offset": 100}, "frequency_offset needs time_domain"),
        ({"time_domain": False, "timing_offset": [1e-6] * 6}, "timing_offset needs time_domain"),
        ({"model": "rayleigh"}, "time_domain has no effect"),
        ({"frequency_offset": [1, 2]}, "2 values, but the codebook 6 users"),
        ({"frequency_offset": range(6), "downlink": True}, "one transmitter"),
        ({"timing_offset": 5}, "seconds"),
        ({"speed": 400, "carrier_frequency": 30e9}, "Doppler shift"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        nb.LinkSpec(
            nb.NoCode(8), BOOK, nb.ChannelOptions(**{"model": "tdl-a", "time_domain": True} | options)
        )


def test_offsets_have_one_form():
    one, listed = (nb.ChannelOptions("tdl-a", time_domain=True, frequency_offset=each) for each in (50, [50]))
    assert one == listed == nb.ChannelOptions.from_config(one.get_config())
    assert nb.ChannelOptions("tdl-a", frequency_offset=[0] * 6) == nb.ChannelOptions("tdl-a")
