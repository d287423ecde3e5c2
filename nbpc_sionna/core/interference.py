"""The interference between subcarriers that a simulation in the frequency domain leaves out."""

import contextlib
import math
import warnings
from collections.abc import Iterator

import numpy as np

from ..scma.codebook import Codebook
from ..spec.channel import ChannelOptions

_TOLERATED = 0.1  # of the noise
_HIGHEST_USUAL_DB = 30.0  # stands in for an Eb/N0 that a traced function does not know


def jakes_leakage(turns: float) -> float:
    """The share of the power that leaves its subcarrier, if the largest Doppler shift is so many spacings.

    A path with a shift of x spacings keeps sinc²(x). For small shifts the result is (π·turns)²/6.
    """
    angles = (np.arange(512) + 0.5) * math.pi / 512
    return float(1 - np.mean(np.sinc(turns * np.cos(angles)) ** 2))


def named_leakage(options: ChannelOptions) -> float:
    """Named models are taken to have Jakes' spectrum."""
    return jakes_leakage(options.largest_shift / options.subcarrier_spacing)


def measured_leakage(gains: np.ndarray, turns: float) -> float:
    """The same from path gains [..., time step], where a symbol without its prefix lasts `turns` steps.

    A gain that changes linearly by d during a symbol leaks the power |d|²/12.
    """
    power = np.mean(np.abs(gains) ** 2)
    if gains.shape[-1] < 2 or not power > 0:
        return 0.0
    return float(np.mean(np.abs(np.diff(gains)) ** 2) / power * turns**2 / 12)


class InterferenceCheck:
    """Warns once that an Eb/N0 is too high for the frequency domain.

    Args:
        leakage: the power that reaches other subcarriers for each unit that is sent.
        energy_per_bit: the noise variance at an Eb/N0 of 0 dB.
        activity: the probability that a user sends.
    """

    def __init__(self, leakage: float, book: Codebook, energy_per_bit: float, activity: float = 1.0) -> None:
        load = (1 + (book.num_users - 1) * activity) / book.num_resources  # while a given user sends
        power = leakage * load
        self.limit_db = 10 * math.log10(_TOLERATED * energy_per_bit / power) if power > 0 else math.inf
        self._has_warned = False

    def __call__(self, ebno_db: float | np.ndarray | None) -> None:
        """None stands for values that are not known yet."""
        if self._has_warned or self.limit_db == math.inf:
            return
        if (_HIGHEST_USUAL_DB if ebno_db is None else np.max(ebno_db, initial=-math.inf)) > self.limit_db:
            self.warn("this channel")

    def warn(self, subject: str) -> None:
        self._has_warned = True
        warnings.warn(
            f"{subject} changes so fast that its subcarriers interfere, which the simulation leaves out. "
            f"That interference exceeds a tenth of the noise above an Eb/N0 of {self.limit_db:.1f} dB, so "
            "error rates there are too low. time_domain=True (--time-domain) simulates it, and a wider "
            "subcarrier_spacing reduces it.",
            stacklevel=2,
        )

    @contextlib.contextmanager
    def muted(self) -> Iterator[None]:
        """For a caller who knows the Eb/N0 values that a traced function will get, and checks them."""
        before, self._has_warned = self._has_warned, True
        try:
            yield
        finally:
            self._has_warned = before
