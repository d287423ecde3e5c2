"""What the fading options mean, in NumPy, for the channels and the bounds alike."""

import math

import numpy as np
from scipy import special

from .channel import ChannelOptions


def mixing(options: ChannelOptions) -> np.ndarray:
    """The matrix [A, A] that gives independent antennas the correlation rho^|i-j|."""
    rho, index = options.antenna_correlation, np.arange(options.antennas)
    return np.tril(rho ** np.abs(index[:, None] - index)) * np.where(index, math.sqrt(1 - rho**2), 1)


def rician_amplitudes(k_factor_db: float) -> tuple[float, float]:
    """Of the direct path and of the scattered ones."""
    k = 10 ** (k_factor_db / 10)
    return math.sqrt(k / (k + 1)), math.sqrt(1 / (k + 1))


def nakagami_factor(m: float, power: np.ndarray) -> np.ndarray:
    """What turns a Rayleigh gain of this power into the Nakagami gain of the same quantile and phase."""
    lower, upper = special.gammaincinv(m, -np.expm1(-power)), special.gammainccinv(m, np.exp(-power))
    return np.asarray(np.sqrt(np.where(power < 1, lower, upper) / (m * power)))


def log_amplitude_range(spread_db: float) -> tuple[float, float]:
    """An amplitude whose logarithm is uniform between these has a mean power of 1."""
    half = spread_db * math.log(10) / 20
    centre = -math.log(math.sinh(2 * half) / (2 * half)) / 2
    return centre - half, centre + half
