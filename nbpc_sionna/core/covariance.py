"""A channel's covariance over a grid, as measured on a sample of its paths."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .grid import Grid

_SAMPLED_LINKS = 1024  # times antennas
# Links fall into profiles at these quantiles of their delay spread. Stretched copies of the last one stand
# for links that are too rare for the sample.
_QUANTILES, _STRETCHES = (0.15, 0.4, 0.7, 0.9, 0.98), (2, 5)
_ROUNDING = 1e-12  # of the power


class Covariance(NamedTuple):
    """E[h[t, f] conj(h[u, g])] = time[t, u] · frequency[f, g].

    If it `is_stationary`, the second factor depends on f - g alone.
    """

    time: np.ndarray
    frequency: np.ndarray
    is_stationary: bool = False

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For elements numbered symbol by symbol. The two arguments broadcast."""
        (t, f), (u, g) = (np.divmod(elements, len(self.frequency)) for elements in (first, second))
        return np.asarray(self.time[t, u] * self.frequency[f, g])


class Statistics(NamedTuple):
    covariance: Covariance
    profiles: list[np.ndarray]  # covariances over frequency for each kind of link, by rising delay spread


def toeplitz(column: np.ndarray) -> np.ndarray:
    """The Hermitian matrix with this first column, as a view that takes no memory."""
    return sliding_window_view(np.r_[column[::-1], column[1:].conj()], len(column))[::-1]


def factor_of(covariance: np.ndarray, most: int) -> np.ndarray | None:
    """F [rank, size] with covariance = F^T·conj(F), or None if that takes more than `most` rows.

    This is Cholesky's method with pivots. Unlike LAPACK's, it reads only the columns that it takes.
    """
    left = covariance.diagonal().real.astype(float)
    factor, negligible = np.zeros([most, len(left)], complex), _ROUNDING * left.max()
    for rank in range(most):
        pivot = int(np.argmax(left))
        factor[rank] = (covariance[:, pivot] - factor[:rank, pivot].conj() @ factor[:rank]) / left[
            pivot
        ] ** 0.5
        left -= np.abs(factor[rank]) ** 2
        if left.max() <= negligible or rank + 1 == len(left):
            return factor[: rank + 1]
    return None


def sampled_frames(links: int, antennas: int) -> int:
    """How many frames to `measure` on."""
    return -(-_SAMPLED_LINKS // (links * antennas))


def measure(grid: Grid, gains: np.ndarray, delays: np.ndarray, has_own_delays: bool) -> Statistics:
    """Takes paths as uncorrelated and all transmitters as alike.

    Args:
        gains: [frame, A, transmitter, path, node].
        delays: in seconds, which broadcast to [frame, A, transmitter, path].
        has_own_delays: each link has. Then "iterative" gets a profile for each kind of link.
    """
    # A channel that stands still is measured at one symbol.
    is_still = gains.shape[-1] == 1 and not grid.needs_same_bits
    gains = np.asarray(gains, complex) @ (np.ones([1, 1]) if is_still else grid.over_symbols(gains.shape[-1]))
    if grid.options.normalize:
        energy = np.mean(np.abs(gains) ** 2, (1, 4), keepdims=True).sum(3, keepdims=True)
        gains /= np.sqrt(np.where(energy > 0, energy, 1))
    powers = np.mean(np.abs(gains) ** 2, -1) / math.prod(gains.shape[:3])
    if not 0 < powers.sum() < math.inf:
        raise ValueError("the channel cannot be estimated: the model's path gains are zero or not finite")
    delays, series = np.broadcast_to(delays, powers.shape), gains.reshape(-1, gains.shape[-1])
    time = np.broadcast_to(series.T @ series.conj(), [grid.symbols] * 2)
    covariance = Covariance(time / time.diagonal().real.mean(), _over_frequency(grid, delays, powers), True)
    if grid.options.estimation != "iterative" or not has_own_delays:
        return Statistics(covariance, [covariance.frequency])
    by_link = (each.reshape(-1, each.shape[-1]) for each in (delays, powers))
    return Statistics(covariance, _profiles(grid, *by_link))


def measure_responses(grid: Grid, responses: np.ndarray) -> Statistics:
    """From links' frequency responses [link, A, node, subcarrier], which have no delays to go by."""
    responses = np.asarray(responses, complex)
    if grid.options.normalize:
        energy = np.mean(np.abs(responses) ** 2, (1, 2, 3), keepdims=True)
        responses = responses / np.sqrt(np.where(energy > 0, energy, 1))
    rows = responses.reshape(-1, grid.width)
    if not 0 < np.vdot(rows, rows).real < math.inf:
        raise ValueError("the channel cannot be estimated: its frequency responses are zero or not finite")
    weights = grid.over_symbols(responses.shape[2])
    time = weights.T @ np.sum(responses @ np.swapaxes(responses, 2, 3).conj(), (0, 1)) @ weights
    frequency = rows.T @ (rows.conj() / len(rows))
    return Statistics(Covariance(time / time.diagonal().real.mean(), frequency), [frequency])


def _over_frequency(grid: Grid, delays: np.ndarray, powers: np.ndarray) -> np.ndarray:
    delays, index = np.unique(delays, return_inverse=True)
    profile, step = np.bincount(index.ravel(), powers.ravel()), math.isqrt(grid.width) + 1
    if grid.needs_same_bits:
        offsets = grid.frequencies - grid.frequencies[0]
        return toeplitz(
            np.array([profile @ np.exp(-2j * np.pi * lag * delays.astype(float)) for lag in offsets])
        )
    angles = -2j * np.pi * grid.options.subcarrier_spacing * delays.astype(float)
    # A lag is a multiple of `step` plus a rest, which spares nearly all the exponentials.
    coarse, fine = (np.exp(np.outer(np.arange(step) * size, angles)) for size in (step, 1))
    return toeplitz(((coarse * profile) @ fine.T).ravel()[: grid.width])


def _profiles(grid: Grid, delays: np.ndarray, powers: np.ndarray) -> list[np.ndarray]:
    """From the paths of each link, [link, path]. All have the mean power."""
    has_power = powers.sum(1) > 0
    delays, shares = delays[has_power], powers[has_power] / powers[has_power].sum(1, keepdims=True)
    order = np.argsort(np.sum(shares * delays.astype(float) ** 2, 1), kind="stable")
    cuts = [int(quantile * len(order)) for quantile in (0, *_QUANTILES, 1)]
    groups = [(order[start : max(end, start + 1)], 1) for start, end in itertools.pairwise(cuts)]
    groups += [(groups[-1][0], stretch) for stretch in _STRETCHES]
    return [
        _over_frequency(grid, stretch * delays[links], shares[links] * powers.sum() / len(links))
        for links, stretch in groups
    ]
