"""The kernels that finish Sionna's ray models, against Sionna's own code on the same draws."""

import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import channel as sionna_channel
from sionna.phy.channel import tr38901

import nbpc_sionna as nb
from nbpc_sionna.channels import models, rays
from nbpc_sionna.channels.models import PathSource
from nbpc_sionna.channels.seeding import seeded

CARRIER = 3.5e9


def array(rows=1, columns=1, polarization="single", kind="V", pattern="omni", **more):
    return tr38901.PanelArray(rows, columns, polarization, kind, pattern, CARRIER, **more)


def cdl(profile, user, station, direction="uplink"):
    turns = {"ut_orientation": tf.constant([2.0, 0.4, -0.7]), "bs_orientation": tf.constant([0.3, 0.2, 0.9])}
    return tr38901.CDL(profile, 3e-7, CARRIER, user, station, direction, min_speed=5, max_speed=40, **turns)


def umi():
    station = array(2, 1, "dual", "cross", "38.901", num_cols=2)
    model = tr38901.UMi(CARRIER, "low", array(kind="H"), station, "uplink", False)
    with seeded([0, 2]):
        model.set_topology(*sionna_channel.gen_single_sector_topology(8, 3, "umi", max_ut_velocity=30.0))
    return model


@pytest.fixture
def kernels_run(monkeypatch):
    names, call = [], rays.xla.call

    def noted(settings, *arguments):
        names.append(settings["kernel"])
        return call(settings, *arguments)

    monkeypatch.setattr(rays.xla, "call", noted)
    return names


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(models, "_LINKS_AT_ONCE", 9)


def assert_same_paths(options, links=3, within=1e-4, traced=False):
    source = PathSource(options, links, 19, 5e3, "single")

    def draw(natively):
        with seeded([4, 5]) as generator:
            return *source(4, natively), generator.state

    gains, delays, state = draw(False)
    own_gains, own_delays, own_state = (tf.function(draw, autograph=False) if traced else draw)(True)
    np.testing.assert_allclose(own_gains, gains, atol=within * np.abs(gains).max())
    np.testing.assert_allclose(own_delays, delays, rtol=1e-5)
    np.testing.assert_array_equal(own_state, state)


@pytest.mark.parametrize(("name", "downlink"), [("cdl-b", True), ("cdl-d", False)])
def test_named_models_give_sionnas_paths(name, downlink, kernels_run):
    assert_same_paths(nb.ChannelOptions(name, antennas=3, speed=20, downlink=downlink), 1 if downlink else 3)
    assert {"couple_rays", "sum_rays"} <= set(kernels_run)


def test_a_compiled_model_takes_the_numbers_of_a_plain_graph(kernels_run):
    # The strongest cluster's angle is a square root near 0, which amplifies rounding.
    assert_same_paths(nb.ChannelOptions("uma", speed=20), within=2e-3)
    assert {"draws", "couple_rays", "sum_rays"} <= set(kernels_run)


def test_rays_are_coupled_as_in_sionna_where_rounding_decides():
    angles = tf.tile(tf.range(20.0)[None, None, None, None], [4000, 1, 1, 20, 1])
    with seeded([1, 1]):
        found = rays.coupled([angles] * 4, shared_by_users=False)
    with seeded([1, 1]) as generator:
        keys = [generator.normal(angles.shape).numpy() for _ in range(4)]
    assert (np.diff(np.sort(keys)) < 1e-7).any()
    np.testing.assert_array_equal(found, np.argsort(keys, kind="stable"))


@pytest.mark.filterwarnings("ignore:.*mean gain")
@pytest.mark.parametrize(
    "model",
    [
        lambda: cdl("C", array(pattern="38.901"), array(2, 2, "dual", "cross", "38.901")),
        lambda: cdl("E", array(1, 2, "dual", "VH"), array(kind="H", pattern="38.901"), "downlink"),
        umi,
    ],
)
def test_a_users_arrays_give_sionnas_paths(model, kernels_run):
    assert_same_paths(nb.ChannelOptions(model()), traced=True)
    assert "sum_rays" in kernels_run


class Dipole(tr38901.AntennaElement):
    def field(self, theta, phi):
        return tf.sin(theta), tf.zeros_like(phi)


@pytest.mark.parametrize(
    "change",
    [
        lambda model: setattr(model._rx_array, "_ant_pol1", Dipole("omni")),
        lambda model: setattr(model._rx_array.ant_pol1, "field", Dipole("omni").field),
        lambda model: setattr(model._tx_array.ant_pol1, "_radiation_pattern", lambda theta, phi: theta),
        lambda model: setattr(model._tx_array, "_ant_pos", tf.constant([[0, 0.1, 0]])),
        lambda model: setattr(model._cir_sampler, "_compute_psi", lambda turns, theta, phi: theta),
    ],
)
def test_what_the_kernel_does_not_cover_stays_sionnas(change, kernels_run):
    model = cdl("A", array(), array(1, 2))
    change(model)
    assert_same_paths(nb.ChannelOptions(model))
    assert "sum_rays" not in kernels_run


@pytest.mark.parametrize(("width", "own_delays"), [(1, 1), (49, 2), (1100, 1)])
def test_the_response_is_sionnas(width, own_delays):
    rng = np.random.default_rng(0)
    gains = (rng.normal(size=[3, 2, 4, 5, 2, 2]) @ [1, 1j]).astype(np.complex64)
    delays = rng.uniform(0, 5e-6, [3, own_delays, 4, 5]).astype(np.float32)
    expected = sionna_channel.cir_to_ofdm_channel(
        sionna_channel.subcarrier_frequencies(width, 30e3, "double"),
        tf.constant(gains[:, None, :, :, None], tf.complex128),
        tf.constant(delays[:, None, :, :, None], tf.float64),
    )[:, 0, :, :, 0]
    found = rays.frequency_response(tf.constant(gains), tf.constant(delays), 30e3, width)
    np.testing.assert_allclose(found, expected, atol=5e-4)
