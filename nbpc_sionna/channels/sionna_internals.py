"""All that patches Sionna or touches its private members, or those of a graph.

The patches act only within `overriding`, and in that thread: elsewhere Sionna behaves as it always does.
"""

import contextlib
import functools
import math
import threading
from collections.abc import Iterator

import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel import CIRDataset
from sionna.phy.channel.tr38901 import CDL, ChannelCoefficientsGenerator, Rays, SystemLevelChannel, Topology

from .examples import Example


class _Overrides(threading.local):
    generator: tf.random.Generator | None = None  # stands in for `sionna.phy.config.tf_rng`
    correct_doppler = False
    separate_users = False  # a CDL's examples are different users


_overrides = _Overrides()


@contextlib.contextmanager
def overriding(**changes: object) -> Iterator[None]:
    before = {name: getattr(_overrides, name) for name in changes}
    vars(_overrides).update(changes)
    try:
        yield
    finally:
        vars(_overrides).update(before)


def _note_departure(
    self: ChannelCoefficientsGenerator,
    topology: Topology,
    aoa: tf.Tensor,
    aod: tf.Tensor,
    zoa: tf.Tensor,
    zod: tf.Tensor,
) -> tf.Tensor:
    """Sionna computes the array's offsets just before the Doppler shifts of the same rays."""
    if _overrides.correct_doppler:
        topology.departure = aod, zod
    return _array_offsets(self, topology, aoa, aod, zoa, zod)


def _doppler_at_the_moving_end(
    self: ChannelCoefficientsGenerator, topology: Topology, aoa: tf.Tensor, zoa: tf.Tensor, t: tf.Tensor
) -> tf.Tensor:
    """Sionna projects the user's velocity on the arrival angles, which in the uplink are the station's."""
    if _overrides.correct_doppler and topology.moving_end == "tx":
        aoa, zoa = topology.departure
    return _doppler(self, topology, aoa, zoa, t)


def random_phasors(shape: list[int | tf.Tensor], dtype: tf.DType) -> tf.Tensor:
    angles = sionna_config.tf_rng.uniform(shape, -math.pi, math.pi, dtype.real_dtype)
    return tf.complex(tf.cos(angles), tf.sin(angles))


@functools.wraps(CDL.__call__)
def _cdl_with_own_phases(self: CDL, *args: object, **kwargs: object) -> tuple[tf.Tensor, tf.Tensor]:
    """Sionna puts every user at the distance 0, so that their lines of sight would add up coherently.

    All other rays have uniform phases, so turning the whole channel is the same as turning that one.
    """
    gains, delays = _cdl(self, *args, **kwargs)
    if _overrides.separate_users and self.los:
        gains *= random_phasors([tf.shape(gains)[0], 1, 1, 1, 1, 1, 1], gains.dtype)
    return gains, delays


_cdl = CDL.__call__
_generator = type(sionna_config).tf_rng
_array_offsets = ChannelCoefficientsGenerator._step_11_array_offsets
_doppler = ChannelCoefficientsGenerator._step_11_doppler_matrix
type(sionna_config).tf_rng = _generator.getter(lambda config: _overrides.generator or _generator.fget(config))
ChannelCoefficientsGenerator._step_11_array_offsets = _note_departure
ChannelCoefficientsGenerator._step_11_doppler_matrix = _doppler_at_the_moving_end
CDL.__call__ = _cdl_with_own_phases


class _UprightAntennas(ChannelCoefficientsGenerator):
    """Such antennas see a ray's vertical phase alone, so the field need not be rotated for every ray."""

    def _step_11_phase_matrix(self, phi: tf.Tensor, rays: Rays) -> tf.Tensor:
        vertical = phi[..., :1, None]
        return tf.complex(tf.cos(vertical), tf.sin(vertical))

    def _step_11_field_matrix(self, *arguments: tf.Tensor) -> tf.Tensor:
        *_, arrival_zenith, departure_zenith, phases = arguments
        if phases.shape[-1] == 1:
            return phases
        # The line of sight, whose field Sionna turns over where a zenith angle is negative.
        sign = tf.sign(tf.sin(arrival_zenith) * tf.sin(departure_zenith))
        return tf.cast(sign[..., None, None], phases.dtype)


def assume_upright_antennas(model: CDL | SystemLevelChannel) -> None:
    """Speeds up a ray model whose antennas are upright, omnidirectional and vertically polarised."""
    model._cir_sampler.__class__ = _UprightAntennas


def make_traceable(system_model: SystemLevelChannel) -> None:
    """Converts the two methods that branch on a tensor. AutoGraph on the whole model takes half a minute."""
    scenario = system_model._scenario
    for name in ("clip_carrier_frequency_lsp", "_compute_lsp_log_mean_std"):
        converted = tf.autograph.to_graph(getattr(type(scenario), name), recursive=False)
        setattr(scenario, name, functools.partial(converted, scenario))


def one_pass(dataset: CIRDataset) -> Iterator[Example]:
    """A dataset's examples from the first. Its public interface repeats them, and hides where they end."""
    return iter(dataset._cir_generator())


def keep_loop_constants() -> None:
    """A model's sizes must stay constants in the loop that has just been traced.

    TensorFlow sees to that only if this first tracing is for XLA, but reuses it for XLA later.
    """
    operations = tf.compat.v1.get_default_graph().get_operations()
    loop = next(op for op in reversed(operations) if op.type.endswith("While"))
    loop._set_attr("_xla_propagate_compile_time_consts", tf.compat.v1.AttrValue(b=True))
