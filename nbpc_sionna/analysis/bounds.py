"""The Eb/N0 that one transmitter needs on the complex AWGN channel.

To bound an SCMA frame, take all users as one: `bits` is J·k and `channel_uses` is E·K.
"""

import math
import statistics

from .. import _checks

MAX_COUNT = 10**12
MAX_BITS_PER_USE = 100


def _rate(bits: int, channel_uses: int) -> float:
    rate = _checks.integer("bits", bits, 1, MAX_COUNT) / _checks.integer(
        "channel_uses", channel_uses, 1, MAX_COUNT
    )
    return _checks.real("bits per channel use", rate, 0, MAX_BITS_PER_USE)


def shannon_limit_ebno_db(bits: int, channel_uses: int) -> float:
    """The least Eb/N0 at which endlessly long codes of this rate can be free of errors.

    >>> round(shannon_limit_ebno_db(6 * 112, 512), 2)
    0.53
    """
    rate = _rate(bits, channel_uses)
    return 10 * math.log10(math.expm1(rate * math.log(2)) / rate)


def normal_approximation_ebno_db(bits: int, channel_uses: int, error_rate: float) -> float:
    """About the Eb/N0 at which the best code of this size has the frame error rate `error_rate`.

    This is the normal approximation of Polyanskiy, Poor and Verdú (2010), with its third-order term. It is
    no strict bound, and is rough below some 100 channel uses.

    >>> round(normal_approximation_ebno_db(6 * 112, 512, 1e-3), 2)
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
