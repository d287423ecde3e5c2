"""The definition of fading, for the channels and the outage. csrc/link/fading.h mirrors it.

Every kind is made from Rayleigh gains. The callers draw the random numbers, each from its own generator.
"""

from collections.abc import Callable

import numpy as np

from .._types import Array
from ..spec import fading
from ..spec.channel import ChannelOptions
from .backend import ArrayBackend


def blocks(options: ChannelOptions, codewords: int) -> np.ndarray:
    """For each codeword of a frame, the number of the block over which its gains stay the same."""
    length = options.coherence if options.fading and options.is_flat else codewords
    return np.arange(codewords) // length


def faded(xp: ArrayBackend, options: ChannelOptions, gains: Array, phasors: Callable[[], Array]) -> Array:
    """The options' fading from independent complex normal gains [batch, A, transmitter, ...].

    `phasors` draws a uniform phase for each transmitter in each frame.
    """
    if options.antenna_correlation:
        gains = xp.einsum("ac,bc...->ba...", xp.like(fading.mixing(options), gains), gains)
    if options.k_factor_db is not None:
        direct, scattered = fading.rician_amplitudes(options.k_factor_db)
        gains = direct + scattered * gains
        if options.direct_phase == "per-user":  # the scattered part has no phase that it prefers
            gains = gains * phasors()
    if options.nakagami_m is not None:
        gains = gains * xp.like(_nakagami_factor(xp, options.nakagami_m, gains), gains)
    return gains


def _nakagami_factor(xp: ArrayBackend, m: float, gains: Array) -> Array:
    """From a table, as TensorFlow has no inverse of the gamma distribution."""
    power = xp.real(gains) ** 2 + xp.imag(gains) ** 2
    table, (first, second) = fading.nakagami_table(m), fading.LOG_POWERS[:2]
    place = xp.clip((xp.log(power) - first) / (second - first), 0, len(table) - 2)
    index = xp.like(place, np.zeros((), np.int32))
    start, slope = (xp.take(xp.like(each, power), index) for each in (table, np.diff(table)))
    return xp.exp(start + slope * (place - xp.floor(place)))


def spread_amplitudes(
    xp: ArrayBackend, options: ChannelOptions, uniform: Callable[[float, float], Array]
) -> Array:
    """Real amplitudes with a mean power of 1. `uniform` draws one number for each user in each frame."""
    return xp.exp(uniform(*fading.log_amplitude_range(options.power_spread_db)))
