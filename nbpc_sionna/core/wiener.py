"""The Wiener filter of each link's pilots, in a form whose size grows no faster than the grid.

The channel is a sum of a few terms, each a fixed shape over time times a row over the subcarriers. The
filter turns the pilots into uncorrelated modes, weighs each by its signal-to-noise ratio, and sums their
shares of the rows. A channel with few paths has few modes on any grid. Any other is filtered in overlapping
windows of subcarriers if the grid is large, each of which gives the rows in its middle.
"""

from typing import NamedTuple

import numpy as np

from .covariance import Covariance, factor_of
from .grid import Grid

PADDING = 8  # the kernel reads whole vectors of up to so many complex numbers
MAX_WEIGHTS, MAX_MODES = 1 << 25, 4096
_FEW_PATHS = 64
_WINDOW_SUBCARRIERS = 768
_WINDOW_PILOTS = 32, 256  # the least and the most that a window takes from one OFDM symbol
_NEGLIGIBLE = 1e-11  # of the power: a mode that adds less to every estimate, even without noise, is left out


class Filters(NamedTuple):
    """Windows whose pilots lie alike share a filter. Modes and columns are padded with zeros."""

    members: np.ndarray  # [link, window, member]: the numbers of the link's pilots that a window takes
    windows: np.ndarray  # [link, window, 4]: its filter, and first column, first subcarrier and count of them
    strengths: np.ndarray  # [filter, mode]: the variance without noise
    to_modes: np.ndarray  # [filter, member, mode]
    weights: np.ndarray  # [filter, mode, term, column]


def padded(size: int) -> int:
    return -(-size // PADDING) * PADDING


def wiener_filters(
    grid: Grid, covariance: Covariance, shapes: np.ndarray, least_noise: float, in_windows: bool | None = None
) -> Filters:
    """`shapes` [term, symbol] is the factor of the covariance over time."""
    paths = factor_of(covariance.frequency, _FEW_PATHS)
    if in_windows is None:
        in_windows = paths is None and not grid.is_small
    members, edges = _windows(grid, in_windows)
    places = np.take_along_axis(grid.pilot_elements[:, None], members, 2)
    origins = places[..., 0] % grid.width * covariance.is_stationary
    patterns = (places - origins[..., None]).reshape(origins.size, -1)
    numbers: dict[bytes, int] = {}
    kinds = np.reshape([numbers.setdefault(each.tobytes(), len(numbers)) for each in patterns], origins.shape)
    starts, counts = edges[:, :-1], np.diff(edges)
    columns, fitted = starts - origins, []
    for kind in range(len(numbers)):
        chosen = kinds == kind
        columns[chosen] -= columns[chosen].min()
        uses = list(zip(places[chosen], columns[chosen], starts[chosen], counts[chosen], strict=True))
        fitted.append(_fit(covariance, shapes, paths, uses, least_noise, MAX_WEIGHTS // len(numbers), grid))
    modes, span = padded(max(len(each[0]) for each in fitted)), int((columns + counts).max()) + PADDING
    strengths = np.zeros([len(fitted), modes])
    to_modes = np.zeros([len(fitted), members.shape[2], modes], complex)
    weights = np.zeros([len(fitted), modes, len(shapes), span], complex)
    for kind, (powers, vectors, shares) in enumerate(fitted):
        strengths[kind, : len(powers)], to_modes[kind, :, : len(powers)] = powers, vectors.conj()
        weights[kind, : len(powers), :, : shares.shape[2]] = shares
    return Filters(members, np.stack([kinds, columns, starts, counts], -1), strengths, to_modes, weights)


def _windows(grid: Grid, in_windows: bool) -> tuple[np.ndarray, np.ndarray]:
    """The members of each window, and the subcarriers [link, window + 1] between which it gives the rows."""
    subcarriers, symbols = grid.pilot_elements % grid.width, len(grid.pilot_symbols)
    order, count = np.argsort(subcarriers, kind="stable"), subcarriers.shape[1]
    half = int(np.clip(count // symbols * _WINDOW_SUBCARRIERS // grid.width, *_WINDOW_PILOTS)) // 2 * symbols
    size = min(2 * half, count) if in_windows else count
    firsts = np.r_[np.arange(0, count - size, half), count - size]
    between = (firsts[:-1] + firsts[1:] + size) // 2
    inner = np.take_along_axis(subcarriers, order[:, between], 1)
    edges = np.pad(inner, [(0, 0), (1, 1)], constant_values=(0, grid.width))
    return order[:, firsts[:, None] + np.arange(size)], edges


def _fit(
    covariance: Covariance,
    shapes: np.ndarray,
    paths: np.ndarray | None,
    uses: list[tuple[np.ndarray, int, int, int]],
    least_noise: float,
    most_weights: int,
    grid: Grid,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One filter's strengths, modes [member, mode] and weights. A use is a window's pilots and its rows."""
    pilots, span = uses[0][0], max(column + count for _, column, _, count in uses)
    times, subcarriers = np.divmod(pilots, grid.width)
    rank = min(len(pilots), len(shapes) * (grid.width if paths is None else len(paths)))
    if not grid.is_small and (rank > MAX_MODES or rank * len(shapes) * span > most_weights):
        raise ValueError(
            f"this channel changes too often over {grid.symbols} symbols of {grid.width} subcarriers to be "
            f"estimated from {grid.num_pilots} pilots: use fewer symbols or pilot_symbols"
        )
    if paths is not None and rank < len(pilots):
        factor = (shapes[:, None, times] * paths[:, subcarriers]).reshape(-1, len(pilots))
        modes, deviations, _ = np.linalg.svd(factor.T, full_matrices=False)
        strengths = deviations**2
    else:
        strengths, modes = np.linalg.eigh(covariance.between(pilots[:, None], pilots))
        strengths, modes = np.maximum(strengths[::-1][:rank], 0), modes[:, ::-1][:, :rank]
    distinct, index = np.unique(subcarriers, return_inverse=True)
    by_subcarrier = np.zeros([len(distinct), rank, len(shapes)], complex)
    for pilot, row in enumerate(index):
        by_subcarrier[row] += np.outer(modes[pilot], shapes[:, times[pilot]].conj())
    sums = by_subcarrier.reshape(len(distinct), -1)
    weights, missing = np.zeros([span, sums.shape[1]], complex), np.ones(span, bool)
    for own, column, start, count in uses:
        rows = np.flatnonzero(missing[column : column + count])
        if len(rows):
            in_window = distinct + own[0] - pilots[0]
            if paths is None:
                weights[column + rows] = covariance.frequency[start + rows[:, None], in_window] @ sums
            else:
                weights[column + rows] = paths[:, start + rows].T @ (paths[:, in_window].conj() @ sums)
            missing[column + rows] = False
    weights = weights.reshape(span, rank, -1).transpose(1, 2, 0)
    largest = np.sum(np.abs(weights) ** 2, 1).max(1) / (strengths + least_noise)
    kept = 1 + np.flatnonzero(largest >= _NEGLIGIBLE * largest.max()).max()
    return strengths[:kept], modes[:, :kept], weights[:kept]


def explained_power(grid: Grid, filters: Filters, shapes: np.ndarray, noise: float) -> float:
    """The mean power of the estimates at the codewords' elements."""
    used = np.bincount(grid.elements.ravel(), minlength=grid.symbols * grid.width).reshape(grid.symbols, -1)
    total = 0.0
    for kind, (strengths, weights) in enumerate(zip(filters.strengths, filters.weights, strict=True)):
        scaled = (weights / np.sqrt(strengths + noise)[:, None, None]).transpose(2, 1, 0)
        powers = np.sum(shapes * (scaled @ scaled.conj().transpose(0, 2, 1) @ shapes.conj()), 1).real.T
        for _, column, start, count in filters.windows[filters.windows[..., 0] == kind]:
            total += np.sum(powers[:, column : column + count] * used[:, start : start + count])
    return total / (grid.links * grid.elements.size)
