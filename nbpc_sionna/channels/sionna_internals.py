"""All that patches Sionna or touches its private members, or those of a graph.

The patches act only within `overriding`, and in that thread: elsewhere Sionna behaves as it always does.
"""

import contextlib
import functools
import math
import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel import CIRDataset, tr38901
from sionna.phy.channel.tr38901 import (
    CDL,
    AntennaElement,
    ChannelCoefficientsGenerator,
    PanelArray,
    Rays,
    RaysGenerator,
    SystemLevelChannel,
    Topology,
)

from . import rays as ray_kernels
from .examples import Example


class _Overrides(threading.local):
    generator: tf.random.Generator | None = None  # stands in for `sionna.phy.config.tf_rng`
    correct_doppler = False
    separate_users = False  # a CDL's examples are different users
    natively = False  # the kernels finish the ray models; their Doppler shifts are the correct ones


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


def _is_sionnas(value: object, *kinds: type) -> bool:
    """Whether it is of one of these very classes, and has no method of its own."""
    return type(value) in kinds and not any(
        callable(getattr(type(value), name, None)) for name in vars(value)
    )


def _antennas(array: PanelArray) -> ray_kernels.Antennas | None:
    """None if the elements are not Sionna's."""
    elements = [array.ant_pol1, *([array.ant_pol2] if array.polarization == "dual" else [])]
    if not all(_is_sionnas(each, AntennaElement) for each in elements):
        return None
    patterns = {getattr(each._radiation_pattern, "__func__", None) for each in elements}
    is_directional = patterns == {AntennaElement._radiation_pattern_38901}
    if not is_directional and patterns != {AntennaElement._radiation_pattern_omni}:
        return None
    slants = tf.fill(array.ant_pos.shape[:1], elements[0]._slant_angle)
    if array.polarization == "dual":
        second = tf.fill(array.ant_ind_pol2.shape, elements[1]._slant_angle)
        slants = tf.tensor_scatter_nd_update(slants, array.ant_ind_pol2[:, None], second)
    return ray_kernels.Antennas(array.ant_pos, slants, is_directional)


def _fits_kernels(angles: tf.Tensor) -> bool:
    """Lengths that a graph does not know yet come from Sionna's tables."""
    clusters, rays = angles.shape.with_rank(5)[3:]
    in_range = clusters is None or 2 <= clusters <= ray_kernels.MOST_CLUSTERS
    return _overrides.natively and angles.dtype == tf.float32 and rays == ray_kernels.RAYS and in_range


def _sum_in_kernel(
    self: ChannelCoefficientsGenerator,
    phi: tf.Tensor,
    topology: Topology,
    k_factor: tf.Tensor,
    rays: Rays,
    t: tf.Tensor,
    c_ds: tf.Tensor | None,
) -> tuple[tf.Tensor, tf.Tensor]:
    if _fits_kernels(rays.aoa) and _is_sionnas(self, ChannelCoefficientsGenerator, _UprightAntennas):
        sender, receiver = _antennas(self._tx_array), _antennas(self._rx_array)
        with tf.init_scope():
            is_one_at_centre = np.array_equal(self._tx_array.ant_pos, [[0, 0, 0]])
        if sender and receiver and is_one_at_centre:
            spread, upright = c_ds if self._subclustering else None, type(self) is _UprightAntennas
            ends = sender, receiver
            return ray_kernels.summed(rays, phi, topology, k_factor, spread, t, ends, self._lambda_0, upright)
    return _sum(self, phi, topology, k_factor, rays, t, c_ds)


def _couple_in_kernel(kind: type[CDL | RaysGenerator]) -> Callable[..., Sequence[tf.Tensor]]:
    """Replaces the random coupling of a class's rays, and returns Sionna's."""
    sionnas = kind._random_coupling

    def couple(self: object, *angles: tf.Tensor) -> Sequence[tf.Tensor]:
        if _fits_kernels(angles[0]) and _is_sionnas(self, kind):
            return ray_kernels.coupled(angles, shared_by_users=kind is RaysGenerator)
        return sionnas(self, *angles)

    kind._random_coupling = couple
    return sionnas


def _wrap_by_floor(degrees: tf.Tensor) -> tf.Tensor:
    """TensorFlow's remainder takes longer than all else that happens to a ray's angle."""
    return degrees - 360 * tf.floor(degrees / 360) if _overrides.natively else _wrap(degrees)


_cdl = CDL.__call__
_sum = ChannelCoefficientsGenerator._step_11
_wrap = tr38901.rays.wrap_angle_0_360
_couplings = _couple_in_kernel(CDL), _couple_in_kernel(RaysGenerator)
_generator = type(sionna_config).tf_rng
_array_offsets = ChannelCoefficientsGenerator._step_11_array_offsets
_doppler = ChannelCoefficientsGenerator._step_11_doppler_matrix
type(sionna_config).tf_rng = _generator.getter(lambda config: _overrides.generator or _generator.fget(config))
ChannelCoefficientsGenerator._step_11_array_offsets = _note_departure
ChannelCoefficientsGenerator._step_11_doppler_matrix = _doppler_at_the_moving_end
ChannelCoefficientsGenerator._step_11 = _sum_in_kernel
tr38901.rays.wrap_angle_0_360 = _wrap_by_floor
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
    # A loop would pass each of these 200 tensors from one round to the next.
    for table in (scenario._params_los, scenario._params_nlos, scenario._params_o2i):
        table.update({name: value.numpy() for name, value in table.items() if tf.is_tensor(value)})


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
