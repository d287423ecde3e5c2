"""Users' lines of sight add up coherently only where the options say so."""

import numpy as np
import pytest
import tensorflow as tf
from oracles import estimated
from scipy import stats
from sionna.phy.channel import tr38901

import nbpc_sionna as nb
from nbpc_sionna import analysis, sim
from nbpc_sionna.channels import make_channel
from nbpc_sionna.channels.seeding import seeded

BOOK = nb.Codebook.named("huawei")
RICIAN = {"k_factor_db": 30, "antennas": 2}


def own_cdl():
    antenna = tr38901.PanelArray(1, 1, "single", "V", "omni", 3.5e9)
    return tr38901.CDL("E", 1e-7, 3.5e9, antenna, antenna, "uplink")


def wrapped_cdl():
    model = own_cdl()
    return lambda *arguments: model(*arguments)


def gains(model, natively=False, **options):
    """[frame, A, J, E, K]."""
    channel = make_channel(nb.ChannelOptions(model, **options), BOOK, 2, "single")
    with seeded([1, 2]):
        x = tf.ones([64, 6, 2, 4], tf.complex64)
        return estimated(channel, x, tf.constant(0.0), natively=natively)[0].h.numpy()


def coherence(h):
    """The power of the users' sum over the sum of their powers: 1 if they are independent, and at most 6."""
    return np.mean(np.abs(h.sum(2)) ** 2) / np.mean(np.sum(np.abs(h) ** 2, 2))


@pytest.mark.parametrize("model", ["cdl-d", "tdl-d", "tdl-e", own_cdl, wrapped_cdl])
def test_users_of_3gpp_models_have_phases_of_their_own(model):
    assert coherence(gains(model() if callable(model) else model)) == pytest.approx(1, abs=0.35)


def test_sionnas_cdl_stays_as_it_is_outside_a_link():
    assert np.abs(np.mean(own_cdl()(64, 1, 1.0)[0][:, 0, 0, 0, 0, 0])) > 0.8


@pytest.mark.parametrize("model", ["rician", "block-rician"])
@pytest.mark.parametrize("natively", [False, True])
def test_a_rician_phase_is_common_or_per_user(model, natively):
    assert coherence(gains(model, natively, **RICIAN)) == pytest.approx(6, abs=0.05)
    h = gains(model, natively, **RICIAN, direct_phase="per-user")
    assert coherence(h) == pytest.approx(1, abs=0.35)
    assert stats.kstest(np.angle(h[:, 0, :, 0, 0]).ravel(), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    assert np.abs(h - h[:, :1, :, :1, :1]).max() < 0.2


def test_the_native_pass_draws_a_phase_per_user():
    study = {"channel": "rician", "k_factor_db": 20, "code": "none", "k": 8, "ebno": 8}
    study |= {"max_errors": None, "max_frames": 2000, "batch_size": 1000}
    common, native, linked = (
        sim.run(sim.Study(**study, **more))[0].points[0]
        for more in ({}, {"direct_phase": "per-user"}, {"direct_phase": "per-user", "stream": "sionna"})
    )
    assert not sim.Study(**study, direct_phase="per-user")._plans[0].needs_tensorflow()
    assert native.bler == pytest.approx(linked.bler, rel=0.12)
    assert common.interval("bler")[1] < native.interval("bler")[0]


def test_the_outage_does_not_depend_on_the_users_phases():
    code = nb.PolarCode(k=32, n=64, trials=100)
    common, per_user = (
        analysis.outage_probability(
            code, BOOK, nb.ChannelOptions("block-rician", k_factor_db=3, antennas=2, **more), 0, draws=20_000
        )
        for more in ({}, {"direct_phase": "per-user"})
    )
    assert 0.1 < common < 0.9
    assert per_user == pytest.approx(common, abs=0.02)


def test_the_phase_is_stored_only_where_it_is_used():
    options = nb.ChannelOptions("rician", k_factor_db=3, direct_phase="per-user")
    assert options.get_config()["version"] == 3
    assert nb.ChannelOptions.from_config(options.get_config()) == options
    config = nb.ChannelOptions("rician", k_factor_db=3).get_config()
    assert config["version"] == 2
    assert "direct_phase" not in config
    for model, more in (("rayleigh", {}), ("rician", {"k_factor_db": 3, "downlink": True})):
        with pytest.raises(ValueError, match="direct_phase has no effect"):
            nb.ChannelOptions(model, direct_phase="per-user", **more)
