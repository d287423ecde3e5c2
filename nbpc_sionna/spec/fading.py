"""The constants that follow from the fading options, for `core.fading` and for the kernel."""

import functools
import math

import numpy as np

from .channel import ChannelOptions

# Logarithms of a Rayleigh power. It lies outside with a probability below 1e-13.
LOG_POWERS = np.linspace(-30, 4, 4096)


def mixing(options: ChannelOptions) -> np.ndarray:
    """The matrix [A, A] that gives independent antennas the correlation rho^|i-j|."""
    rho, index = options.antenna_correlation, np.arange(options.antennas)
    return np.tril(rho ** np.abs(index[:, None] - index)) * np.where(index, math.sqrt(1 - rho**2), 1)


def rician_amplitudes(k_factor_db: float) -> tuple[float, float]:
    """Of the direct path and of the scattered ones."""
    k = 10 ** (k_factor_db / 10)
    return math.sqrt(k / (k + 1)), math.sqrt(1 / (k + 1))


@functools.lru_cache(8)
def nakagami_table(m: float) -> np.ndarray:
    """At `LOG_POWERS`, the logarithm of what turns a Rayleigh gain into the Nakagami one of its quantile."""
    from scipy import special

    power = np.exp(LOG_POWERS)
    lower, upper = special.gammaincinv(m, -np.expm1(-power)), special.gammainccinv(m, np.exp(-power))
    return np.asarray(np.log(np.where(power < 1, lower, upper) / (m * power)) / 2)


def log_amplitude_range(spread_db: float) -> tuple[float, float]:
    """An amplitude whose logarithm is uniform between these has a mean power of 1."""
    half = spread_db * math.log(10) / 20
    centre = -math.log(math.sinh(2 * half) / (2 * half)) / 2
    return centre - half, centre + half
