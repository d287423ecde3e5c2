"""A channel over a grid as a short sum of modes, for estimation inside the receiver's loop."""

import numpy as np
from scipy.linalg import eigh

from .response import Covariance

MAX_MODES = 256
MAX_VALUES = 1 << 24
_LEAST_POWER = 1e-8  # of a mode, relative to the channel; the receiver would never use a weaker one
_NEGLIGIBLE = 1e-5


def _strongest(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Powers, and shapes [mode, element] with a mean square of 1."""
    size = len(covariance)
    powers, shapes = eigh(covariance, subset_by_index=[max(0, size - MAX_MODES), size - 1])
    return np.maximum(powers[::-1], 0) / size, shapes.T[::-1] * np.sqrt(size)


def mode_tables(
    covariance: Covariance,
    profiles: list[np.ndarray],
    elements: np.ndarray,
    pilots: np.ndarray,
    pilot_error: float,
    count: int | None = None,
) -> dict[str, np.ndarray]:
    """The last three fields of a `PilotsAndPrior`, from the eigenvectors of the covariance.

    Args:
        profiles: covariances over frequency, one for each kind of link.
        elements, pilots: places on the grid.
        pilot_error: what pilots without noise leave of the channel. The modes must leave less.
        count: of modes. By default, all that matter.
    """
    (in_time, over_time), (in_band, over_band) = map(_strongest, covariance)
    width, power = len(covariance.frequency), float(covariance.frequency[0, 0].real)
    by_profile = [np.sum(over_band.conj() @ each * over_band, 1).real / width**2 for each in profiles]
    spectra = np.array([np.outer(in_time, np.maximum(each, 0)).ravel() for each in by_profile])
    average = np.outer(in_time, in_band).ravel()
    order = np.argsort(-average, kind="stable")
    if count is None:
        count, order = MAX_MODES, order[spectra.max(0)[order] > _LEAST_POWER * power]
    order = order[: min(count, MAX_MODES, max(1, MAX_VALUES // (elements.size + pilots.size)))]
    if power - average[order].sum() > max(_NEGLIGIBLE * power, pilot_error / 2):
        raise ValueError(
            f"estimation='iterative' cannot follow this channel over the grid with {len(order)} modes: use a "
            "smaller grid, or estimation='lmmse'"
        )
    times, bands = np.divmod(order, len(in_band))

    def at(places: np.ndarray) -> np.ndarray:
        return np.asarray(over_time[times][:, places // width] * over_band[bands][:, places % width], complex)

    rest = np.maximum(power - spectra[:, order].sum(1), 0)
    return {"spectra": np.c_[spectra[:, order], rest], "modes": at(elements), "pilot_modes": at(pilots)}
