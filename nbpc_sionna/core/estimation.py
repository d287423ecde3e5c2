"""The tables with which both back ends estimate a channel from orthogonal pilots.

Each estimator makes a few rows over the subcarriers from a link's pilots, and the channel at an element is
the sum over terms of shapes[term, symbol] · rows[term, subcarrier]. "ls" interpolates linearly, with one term
for each pilot symbol. "lmmse" is the Wiener filter over time and frequency at once, and is also where
"iterative" starts. The error variance covers interpolation as well as noise.
"""

from typing import NamedTuple

import numpy as np

from .covariance import Covariance, Statistics, factor_of
from .grid import Grid
from .modes import mode_tables
from .wiener import Filters, explained_power, padded, wiener_filters

_LEAST_NOISE = 1e-6  # relative to the channel's power; the covariance is not known any better
_SPARE_MODES = 48


class Interpolation(NamedTuple):
    """As Sionna's `LinearInterpolator`: along the band, then over time, and straight on at the edges."""

    neighbours: np.ndarray  # [link, term, subcarrier, 2]: two of the link's pilots
    fractions: np.ndarray  # [link, term, subcarrier]: the way from the first to the second
    noise_gains: np.ndarray  # [link, E·K]
    errors: np.ndarray  # [link, E·K], without noise


class EstimatorTables(NamedTuple):
    """csrc/channels/pilot_estimator.h and channels/estimation.py apply them."""

    sizes: np.ndarray  # subcarriers, a link's pilots, and 1 if there is an `interpolation`
    elements: np.ndarray  # [E·K]
    least_noise: np.ndarray  # [1]
    power: np.ndarray  # [E·K]
    shapes: np.ndarray  # [term, symbol]
    filters: Filters  # with an `interpolation` they have no weights, and only tell who is present
    interpolation: Interpolation | None
    prior: tuple[np.ndarray, ...]  # for "iterative", the fields of a `PilotsAndPrior` from `spectra` on

    def operands(self) -> list[np.ndarray]:
        return [*self[:5], *self.filters[:4], *(self.interpolation or [self.filters.weights])]


def estimator_tables(
    grid: Grid,
    statistics: Statistics,
    precision: str = "single",
    may_change: bool = False,
    like: EstimatorTables | None = None,
) -> EstimatorTables:
    """For `grid.options.estimation`.

    Args:
        may_change: leaves room for other statistics, since a traced function keeps its shapes.
        like: tables with such room, whose shapes these get.
    """
    covariance, method, elements = statistics.covariance, grid.options.estimation, grid.elements.ravel()
    power, shapes = covariance.between(elements, elements).real, factor_of(covariance.time, grid.symbols)
    assert shapes is not None
    least_noise = _LEAST_NOISE * power.mean()
    filters = wiener_filters(
        grid, covariance, shapes, least_noise, like and like.filters.members.shape[1] > 1
    )
    interpolation, prior = None, tuple[np.ndarray, ...]()
    if method == "iterative":
        pilot_error = power.mean() - explained_power(grid, filters, shapes, least_noise)
        prior = mode_tables(grid, statistics, pilot_error, _SPARE_MODES * may_change, like and like.prior)
    if method == "ls":
        shapes, interpolation = _interpolation(grid, covariance, power)
        filters = filters._replace(weights=np.zeros([*filters.strengths.shape, len(shapes), 0], complex))
    if may_change:
        filters, shapes = _with_room(grid, filters, shapes, like)
    types = (np.float32, np.complex64) if precision == "single" else (np.float64, np.complex128)

    def typed(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(
            np.ascontiguousarray(each, np.int32 if each.dtype.kind == "i" else types[each.dtype.kind == "c"])
            for each in arrays
        )

    sizes = np.array([grid.width, grid.pilot_elements.shape[1], method == "ls"])
    return EstimatorTables._make(
        [
            *typed(sizes, elements, np.array([least_noise]), power, shapes.astype(complex)),
            Filters(*typed(*filters)),
            interpolation and Interpolation(*typed(*interpolation)),
            typed(*prior),
        ]
    )


def _with_room(
    grid: Grid, filters: Filters, shapes: np.ndarray, like: EstimatorTables | None
) -> tuple[Filters, np.ndarray]:
    """Padded with modes and terms that are zero, which the kernel skips. A small grid has room for all."""
    _, modes, terms, span = filters.weights.shape
    room = np.array([padded(filters.members.shape[2]), grid.symbols if span else terms])
    if like:
        room = np.array(like.filters.weights.shape[1:3])
    elif not grid.is_small:
        room = np.minimum(room, [max(128, 2 * modes), terms + 2])
    if modes > room[0] or terms > room[1]:
        raise ValueError("the channel model has changed too much for this link's estimator: make a new Link")
    none, more_modes, more_terms = (0, 0), (0, room[0] - modes), (0, room[1] - terms)
    return filters._replace(
        strengths=np.pad(filters.strengths, [none, more_modes]),
        to_modes=np.pad(filters.to_modes, [none, none, more_modes]),
        weights=np.pad(filters.weights, [none, more_modes, more_terms, none]),
    ), np.pad(shapes, [more_terms, none])


def _between(known: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For each of `size` places, the two `known` ones [place, 2] on whose line it lies, and how far along."""
    places = np.arange(size)
    first = np.clip(np.searchsorted(known, places) - 1, 0, max(len(known) - 2, 0))
    second = np.minimum(first + 1, len(known) - 1)
    distance = known[second] - known[first]
    return np.stack([first, second], -1), np.where(distance, places - known[first], 0) / np.maximum(
        distance, 1
    )


def _interpolation(grid: Grid, covariance: Covariance, power: np.ndarray) -> tuple[np.ndarray, Interpolation]:
    count, elements = len(grid.pilot_symbols), grid.elements.ravel()
    terms, along = _between(np.array(grid.pilot_symbols), grid.symbols)
    over_time, shapes = np.stack([1 - along, along], -1), np.zeros([count, grid.symbols])
    np.add.at(shapes, (terms, np.arange(grid.symbols)[:, None]), over_time)
    times, subcarriers = np.divmod(elements, grid.width)
    links = []
    for pilots in grid.pilot_elements:
        lines = [_between(row % grid.width, grid.width) for row in pilots.reshape(count, -1)]
        neighbours, fractions = map(np.array, zip(*lines, strict=True))
        neighbours += (len(pilots) // count * np.arange(count))[:, None, None]
        at = terms[times], subcarriers[:, None]
        taps = pilots[neighbours[at]].reshape(-1, 4)
        weights = (over_time[times, :, None] * np.stack([1 - fractions[at], fractions[at]], -1)).reshape(
            -1, 4
        )
        among = np.einsum("epq,eq->ep", covariance.between(taps[:, :, None], taps[:, None]).real, weights)
        missed = power + np.sum(weights * (among - 2 * covariance.between(elements[:, None], taps).real), 1)
        links.append((neighbours, fractions, np.sum(weights**2, 1), np.maximum(missed, 0)))
    return shapes, Interpolation(*map(np.array, zip(*links, strict=True)))
