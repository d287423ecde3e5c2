"""The channels' correlation over time, against theory."""

import numpy as np
import pytest
import sionna.phy
import tensorflow as tf
from scipy.constants import speed_of_light
from scipy.special import j0
from sionna.phy.channel import gen_single_sector_topology, tr38901

import nbpc_sionna as nb
from nbpc_sionna.channels.models import PathSource

SPEED, CARRIER = 30.0, 3.5e9
TURN = 2.0  # radians, by which a ray along the user's velocity turns between the two time steps
RATE = 2 * np.pi * SPEED * CARRIER / speed_of_light / TURN


def correlations(model, links=192, users=1, **options):
    """Each link's correlation between two time steps, summed over its paths."""
    source = PathSource(nb.ChannelOptions(model, **options), users, 2, RATE, "single")
    sionna.phy.config.seed = 1
    gains = source._draw(links // users)[0].numpy()
    return np.sum(gains[..., 1] * gains[..., 0].conj(), -1).ravel()


@pytest.fixture
def predictions(monkeypatch):
    """TR 38.901's correlation (7.5-22 and 7.5-29) for each link of each draw, from its rays at the user."""
    predicted, sample = [], tr38901.ChannelCoefficientsGenerator.__call__

    def record(self, steps, rate, k_factor, rays, topology, *rest):
        end = "d" if topology.moving_end == "tx" else "a"
        x, y, z = np.reshape(topology.velocities, [-1, 3]).T[..., None, None] / SPEED

        def turned(owner, prefix, shape):
            azimuth, zenith = (np.reshape(getattr(owner, f"{prefix}{a}o{end}"), shape) for a in "az")
            along = np.sin(zenith) * (x * np.cos(azimuth) + y * np.sin(azimuth)) + z * np.cos(zenith)
            return np.exp(1j * TURN * along).mean(-1)

        scattered = np.sum(np.reshape(rays.powers, [len(x), -1]) * turned(rays, "", [len(x), -1, 20]), -1)
        k = np.ravel(k_factor) * np.ravel(topology.los)
        predicted.append((scattered + k * turned(topology, "los_", [-1, 1, 1])[:, 0]) / (1 + k))
        return sample(self, steps, rate, k_factor, rays, topology, *rest)

    monkeypatch.setattr(tr38901.ChannelCoefficientsGenerator, "__call__", record)
    return predicted


def agreement(measured, predicted):
    """1 in the mean if each link has its own predicted correlation. The mean over links would not tell: it
    hardly depends on the angles, because users move in all directions."""
    return np.vdot(predicted, measured) / np.vdot(predicted, predicted)


@pytest.mark.parametrize("profile", "abcde")
@pytest.mark.parametrize("downlink", [False, True])
def test_tdl_follows_jakes(profile, downlink):
    direct = {"d": 0.8878, "e": 0.8942}.get(profile, 0)  # the line of sight's share, which comes from 45°
    expected = (1 - direct) * j0(TURN) + direct * np.exp(1j * TURN * np.cos(np.pi / 4))
    measured = correlations(f"tdl-{profile}", 2000, speed=SPEED, downlink=downlink)
    assert measured.mean() == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("name", [*(f"cdl-{profile}" for profile in "abcde"), "umi", "uma", "rma"])
def test_ray_models_change_as_the_rays_at_the_user_predict_in_both_directions(name, predictions):
    for downlink in (False, True):
        users = 1 if downlink or name.startswith("cdl") else 6
        measured = correlations(name, 384, users, speed=SPEED, downlink=downlink)
        assert agreement(measured, predictions[-1]) == pytest.approx(1, abs=0.08)
    up, down = np.abs(predictions).mean(1)
    assert up == pytest.approx(down, abs=0.05)


@pytest.mark.parametrize("kind", ["cdl", "umi", "function"])
def test_a_users_model_is_corrected_in_a_link_and_nowhere_else(kind, predictions):
    antenna = tr38901.PanelArray(1, 1, "single", "V", "omni", CARRIER)
    sionna.phy.config.seed = 2
    if kind == "umi":
        model = tr38901.UMi(CARRIER, "low", antenna, antenna, "uplink", False, False)
        users, station, turns, *rest = gen_single_sector_topology(
            384, 1, "umi", min_ut_velocity=SPEED, max_ut_velocity=SPEED
        )
        model.set_topology(users, station, tf.zeros_like(turns), *rest)
    else:
        model = tr38901.CDL("C", 1e-7, CARRIER, antenna, antenna, "uplink", min_speed=SPEED)
    measured = correlations((lambda *arguments: model(*arguments)) if kind == "function" else model, 384)
    assert agreement(measured, predictions[-1]) == pytest.approx(1, abs=0.08)

    gains = model(384, 2, RATE)[0].numpy()
    sionnas = np.sum(gains[..., 1] * gains[..., 0].conj(), -1).ravel()
    assert abs(agreement(sionnas, predictions[-1]) - 1) > 0.3, "Sionna is right now: remove the correction"
