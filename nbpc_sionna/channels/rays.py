"""The kernels that finish Sionna's ray models. Each equals Sionna's own step up to rounding."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel.tr38901 import Rays, Topology

from ..core.backend import Length, Result
from ..native import xla

RAYS = 20  # of a cluster
MOST_CLUSTERS = 64


class Antennas(NamedTuple):
    """The elements at one end of a link."""

    positions: tf.Tensor  # [element, 3], in metres along the array's own axes
    slants: tf.Tensor  # [element]
    is_directional: bool  # with the pattern of TR 38.901


def coupled(angles: Sequence[tf.Tensor], shared_by_users: bool) -> list[tf.Tensor]:
    """Shuffles each of four angles [example, station, user, cluster, ray], with Sionna's random numbers."""
    operands, results = [], []
    for each in angles:
        each = tf.ensure_shape(each, [None] * 4 + [RAYS])
        shape = tf.unstack(tf.shape(each), 5)
        keys = sionna_config.tf_rng.uniform([*shape[:2], 1 if shared_by_users else shape[2], *shape[3:]])
        operands += [each, tf.ensure_shape(keys, [None] * 5)]
        results.append(("float32", [(each, axis) for axis in range(5)]))
    return xla.call({"kernel": "couple_rays"}, operands, results)


def summed(
    rays: Rays,
    phases: tf.Tensor,
    topology: Topology,
    k_factor: tf.Tensor,
    cluster_spread: tf.Tensor | None,
    times: tf.Tensor,
    ends: tuple[Antennas, Antennas],
    wavelength: tf.Tensor,
    upright: bool,
) -> tuple[tf.Tensor, tf.Tensor]:
    """Step 11 of TR 38.901 for senders with one antenna, with Doppler shifts at the end that moves.

    Args:
        cluster_spread: the delay spread within the two strongest clusters, which it splits in three.
        ends: the sender and the receiver.
        upright: all antennas are upright, omnidirectional and vertically polarised.

    Returns:
        Gains [example, sender, receiver, path, antenna, 1, time step], and delays up to the axis of paths.
    """
    (sender, receiver), sender_moves = ends, topology.moving_end == "tx"
    *links, clusters = tf.unstack(tf.shape(rays.powers), 4)
    direct_share = tf.where(topology.los, k_factor, 0.0)
    amplitudes = tf.sqrt(rays.powers / RAYS / (direct_share[..., None] + 1))
    vectors = (
        topology.tx_orientations[:, :, None],
        topology.rx_orientations[:, None],
        tf.expand_dims(topology.velocities, 2 if sender_moves else 1) / wavelength,
    )
    numbers = (
        *(topology.los_aoa, topology.los_zoa, topology.los_aod, topology.los_zod),
        tf.sqrt(direct_share / (direct_share + 1)),
        2 * math.pi * topology.distance_3d / wavelength,
        0.0 if cluster_spread is None else cluster_spread,
    )
    geometry = tf.concat(
        [tf.broadcast_to(each, [*links, 3]) for each in vectors]
        + [tf.broadcast_to(each, links)[..., None] for each in numbers],
        3,
    )

    def by_link(values: tf.Tensor, *rest: int) -> tf.Tensor:
        return tf.reshape(values, [-1, clusters, *rest])

    amplitudes, times = by_link(amplitudes), tf.reshape(times, [-1])
    elements = tf.concat([receiver.positions / wavelength, receiver.slants[:, None]], 1)
    paths = tf.zeros([clusters + (0 if cluster_spread is None else 4), 1])
    settings = {
        "kernel": "sum_rays",
        "splits": cluster_spread is not None,
        "upright": upright,
        "sender_moves": sender_moves,
        "directional_sender": sender.is_directional,
        "directional_receiver": receiver.is_directional,
    }
    operands = [
        amplitudes,
        by_link(rays.delays),
        *(by_link(each, RAYS) for each in (rays.aoa, rays.zoa, rays.aod, rays.zod)),
        by_link(phases, RAYS, 4),
        np.zeros([1, 1, 1]) if upright else by_link(rays.xpr, RAYS),  # a graph then skips their draw
        tf.reshape(geometry, [-1, 16]),
        elements,
        sender.slants,
        times,
    ]
    leading: list[Length] = [(amplitudes, 0), (paths, 0)]
    whole: list[Length] = [*leading, (elements, 0), (times, 0)]
    gains, delays = xla.call(settings, operands, [("complex64", whole), ("float32", leading)])
    sizes = [*links, tf.shape(paths)[0]]
    return tf.reshape(gains, [*sizes, elements.shape[0], 1, tf.size(times)]), tf.reshape(delays, sizes)


def frequency_response(gains: tf.Tensor, delays: tf.Tensor, spacing: float, width: int) -> tf.Tensor:
    """[batch, A, transmitter, time step, subcarrier] of `Paths` whose links have delays of their own."""
    result: Result = ("complex64", [(gains, 0), (gains, 1), (gains, 2), (gains, 4), width])
    return xla.call({"kernel": "path_response"}, [gains, delays * spacing], [result])[0]
