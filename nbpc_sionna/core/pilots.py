"""What a receiver needs to estimate the channel inside its loop."""

from typing import NamedTuple

from .._types import Array
from .backend import ArrayBackend


class PilotsAndPrior(NamedTuple):
    """A link is one transmitter's channel: each user's, or in a downlink one for all. It is a sum of modes,
    whose weights are independent and have the powers of one of a few profiles."""

    pilots: Array  # [frame, A, link, pilot]: least-squares values of the links
    noise: Array  # [frame, A, link]: their variance
    amplitudes: Array  # [frame, A, J]: a user's h over its link's channel
    spectra: Array  # [profile, mode + 1]: each mode's power and that of the rest, by rising delay spread
    modes: Array  # [mode, E, K]
    pilot_modes: Array  # [mode, link, pilot]
    bands: Array  # [E·K + link·pilot]: numbered from 0. Each band of elements has weights of its own

    def followed_by(self, xp: ArrayBackend, later: "PilotsAndPrior") -> "PilotsAndPrior":
        """Those of two transmissions as one, with the antennas of both."""
        stacked = (xp.concatenate(pair, 1) for pair in zip(self[:3], later[:3], strict=True))
        return PilotsAndPrior._make([*stacked, *later[3:]])
