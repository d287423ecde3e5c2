"""A channel over a grid as a short sum of modes, for estimation inside the receiver's loop.

A fit takes time in the square of its modes, whose number grows with the width. So a large grid is cut into
bands of subcarriers, which have the same modes and are fitted apart.
"""

import numpy as np

from .covariance import Statistics
from .grid import Grid

MAX_MODES = 256
MAX_VALUES = 1 << 24
_LEAST_POWER = 1e-8  # of a mode, relative to the channel; the receiver would never use a weaker one
_NEGLIGIBLE = 1e-5
_LEFT_BY_BANDS = 1e-4  # of the power. Narrower bands leave less, which serves the links with long delays
# A band's subcarriers and its most modes. The first pair that follows the channel is taken.
_BANDS = ((768, 56), (384, 48), (192, 48), (96, 48), (48, 48), (48, 96), (48, MAX_MODES))

Prior = tuple[np.ndarray, ...]


def mode_tables(
    grid: Grid, statistics: Statistics, pilot_error: float, spare: int = 0, like: Prior | None = None
) -> Prior:
    """The fields of a `PilotsAndPrior` from `spectra` on.

    Args:
        pilot_error: what pilots without noise leave of the channel. The modes must leave less.
        spare: if not 0, there are twice as many modes as matter, and at least so many.
        like: tables whose shapes these get.
    """
    choices = [(1, MAX_MODES)] * grid.is_small + [(-(-grid.width // width), most) for width, most in _BANDS]
    if like:
        choices = [(int(like[3].max()) + 1, len(like[1]))]
    in_time = _strongest(statistics.covariance.time)
    for index, (bands, most) in enumerate(choices):
        left = pilot_error / 2
        if index + 1 < len(choices) and most < MAX_MODES:
            left = min(left, _LEFT_BY_BANDS * statistics.covariance.frequency[0, 0].real)
        most = min(most, MAX_MODES, max(1, MAX_VALUES // (grid.elements.size + grid.pilot_elements.size)))
        if prior := _in_bands(grid, statistics, in_time, bands, left, most, spare, like):
            return prior
    raise ValueError(
        f"estimation='iterative' cannot follow this channel over the grid with {most} modes: use a smaller "
        "grid, or estimation='lmmse'"
    )


def _strongest(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Powers, and shapes [mode, element] with a mean square of 1."""
    from scipy.linalg import eigh

    size = len(covariance)
    powers, shapes = eigh(covariance, subset_by_index=[max(0, size - MAX_MODES), size - 1])
    return np.maximum(powers[::-1], 0) / size, shapes.T[::-1] * np.sqrt(size)


def _in_bands(
    grid: Grid,
    statistics: Statistics,
    time_modes: tuple[np.ndarray, np.ndarray],
    bands: int,
    left: float,
    most: int,
    spare: int,
    like: Prior | None,
) -> Prior | None:
    """From the eigenvectors of the covariance, or None if `most` of them leave more than `left`."""
    width = -(-grid.width // bands)
    starts = np.arange(bands) * grid.width // bands  # a band that is one narrower leaves out the last

    def within_band(matrix: np.ndarray) -> np.ndarray:
        return np.asarray(sum(matrix[at : at + width, at : at + width] for at in starts)) / bands

    frequency = within_band(statistics.covariance.frequency)
    (in_time, over_time), (in_band, over_band) = time_modes, _strongest(frequency)
    power = float(frequency.diagonal().real.mean())
    by_profile = [
        np.sum(over_band.conj() @ within_band(each) * over_band, 1).real / width**2
        for each in statistics.profiles
    ]
    spectra = np.array([np.outer(in_time, np.maximum(each, 0)).ravel() for each in by_profile])
    average = np.outer(in_time, in_band).ravel()
    order = np.argsort(-average, kind="stable")
    needed = order[spectra.max(0)[order] > _LEAST_POWER * power]
    if like or spare:
        needed = order[: len(like[1]) if like else max(spare, 2 * len(needed))]
    order = needed[:most]
    if power - average[order].sum() > max(_NEGLIGIBLE * power, left):
        return None
    times, shapes = np.divmod(order, len(in_band))
    band_of = np.searchsorted(starts, np.arange(grid.width), "right") - 1
    over_time, over_band = over_time[times], over_band[shapes][:, np.arange(grid.width) - starts[band_of]]

    def at(places: np.ndarray) -> np.ndarray:
        values = over_time[:, places // grid.width].astype(complex)
        values *= over_band[:, places % grid.width]
        return values

    rest = np.maximum(power - spectra[:, order].sum(1), 0)
    prior = np.c_[spectra[:, order], rest], at(grid.elements), at(grid.pilot_elements)
    places = np.r_[grid.elements.ravel(), grid.pilot_elements.ravel()]
    return (*prior, band_of[places % grid.width])
