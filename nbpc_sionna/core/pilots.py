"""What a receiver needs to estimate the channel inside its loop."""

from typing import Any, NamedTuple

from .backend import ArrayBackend


class PilotsAndPrior(NamedTuple):
    """A link is one transmitter's channel: each user's, or in a downlink one for all. It is a sum of modes,
    whose weights are independent and have the powers of one of a few profiles."""

    pilots: Any  # [frame, A, link, pilot]: least-squares values of the links
    noise: Any  # [frame, A, link]: their variance
    amplitudes: Any  # [frame, A, J]: a user's h over its link's channel
    spectra: Any  # [profile, mode + 1]: each mode's power and that of the rest, by rising delay spread
    modes: Any  # [mode, E, K]
    pilot_modes: Any  # [mode, link, pilot]

    def followed_by(self, xp: ArrayBackend, later: "PilotsAndPrior") -> "PilotsAndPrior":
        """Two receptions as one, whose antennas are those of both."""
        stacked = (xp.concatenate(pair, 1) for pair in zip(self[:3], later[:3], strict=True))
        return PilotsAndPrior._make([*stacked, *later[3:]])
