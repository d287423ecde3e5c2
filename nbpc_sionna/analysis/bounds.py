"""The Eb/N0 that ideal codes need on the complex channel.

For an SCMA frame, `bits` is J·k and `channel_uses` is E·K.
"""

import math
import statistics

import numpy as np

from .. import _checks
from ..scma.codebook import MAX_USERS
from ..spec import energy

MAX_COUNT = 10**12
MAX_BITS_PER_USE = 100
_QUANTILES = 2000


def _rate(bits: int, channel_uses: int) -> float:
    rate = _checks.integer("bits", bits, 1, MAX_COUNT) / _checks.integer(
        "channel_uses", channel_uses, 1, MAX_COUNT
    )
    return _checks.real("bits per channel use", rate, 0, MAX_BITS_PER_USE)


def shannon_limit_ebno_db(bits: int, channel_uses: int) -> float:
    """The least Eb/N0 at which endlessly long codes of this rate can be free of errors.

    Args:
        bits: the payload of all users together, J·k for an SCMA frame.
        channel_uses: complex ones, E·K for an SCMA frame.

    Examples:
        >>> round(analysis.shannon_limit_ebno_db(6 * 112, 512), 2)
        0.53
    """
    rate = _rate(bits, channel_uses)
    return 10 * math.log10(math.expm1(rate * math.log(2)) / rate)


def normal_approximation_ebno_db(bits: int, channel_uses: int, error_rate: float) -> float:
    """About the Eb/N0 at which the best code of this size has the frame error rate `error_rate`.

    This is the normal approximation of Polyanskiy, Poor and Verdú (2010), with its third-order term. It is
    no strict bound, and is rough below some 100 channel uses.

    Examples:
        >>> round(analysis.normal_approximation_ebno_db(6 * 112, 512, 1e-3), 2)
        1.38
    """
    from scipy.optimize import brentq

    rate = _rate(bits, channel_uses)
    margin = -statistics.NormalDist().inv_cdf(_checks.real("error_rate", error_rate, 1e-300, 0.5))
    nats = bits * math.log(2) - math.log(2 * channel_uses) / 2
    if nats <= 0:
        raise ValueError(f"the normal approximation does not hold for {bits} bits in {channel_uses} uses")

    def surplus(capacity: float) -> float:
        dispersion = -math.expm1(-2 * capacity)
        return channel_uses * capacity - margin * math.sqrt(channel_uses * dispersion) - nats

    # The surplus is convex and starts below zero, so it has one root; the dispersion is below 1.
    enough = 2 * (nats + margin * math.sqrt(channel_uses)) / channel_uses
    capacity = brentq(surplus, 0, enough, xtol=1e-300, rtol=1e-13, maxiter=1000)
    return 10 * math.log10(math.expm1(capacity) / rate)


def independent_users_ebno_db(
    users: int,
    bits: int,
    channel_uses: int,
    error_rate: float,
    *,
    fading: bool = False,
    per_block: bool = False,
) -> float:
    """About the Eb/N0 that `users` transmitters of equal energy need if they do not cooperate.

    Each sends its share of the `bits` over all channel uses. A frame fails if some set of users lacks
    information even once the others are known. This is the sum, over all sets, of the normal approximation
    for independent codewords of constant energy (MolavianJazi and Laneman, 2015). It is no strict bound.

    Args:
        fading: Rayleigh fading, independent per user and channel use and known to the receiver.
        per_block: `error_rate` counts the users' blocks, and not frames.

    Examples:
        >>> round(analysis.independent_users_ebno_db(6, 6 * 112, 512, 1e-3), 2)
        1.56
    """
    from scipy import optimize, special

    rate, target = _rate(bits, channel_uses), math.log(_checks.real("error_rate", error_rate, 1e-300, 0.5))
    sizes = np.arange(1, _checks.integer("users", users, 1, MAX_USERS) + 1)
    nats = sizes / users * bits * math.log(2) - math.log(2 * channel_uses) / 2
    if nats[0] <= 0:
        raise ValueError(f"the normal approximation does not hold for {bits / users:g} bits a user")
    shares = sizes / users if _checks.flag("per_block", per_block) else 1
    weights = np.log(special.binom(users, sizes) * shares)
    gains = sizes[:, None]  # of each set, at equally likely values of the fading
    if _checks.flag("fading", fading):
        gains = special.gammaincinv(gains, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)

    def excess(ebno_db: float) -> float:
        snr = gains / energy.noise_variance(users / rate, ebno_db)
        capacity, signal_share = np.log1p(snr), np.mean(snr / (1 + snr), axis=1)
        dispersion = capacity.var(axis=1) + 2 * signal_share - signal_share**2 / sizes
        margins = (channel_uses * capacity.mean(axis=1) - nats) / np.sqrt(channel_uses * dispersion)
        return special.logsumexp(weights + special.log_ndtr(-margins)) - target

    return optimize.brentq(excess, -100, 1000)
