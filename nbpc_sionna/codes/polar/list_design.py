"""The construction of a pre-transformed polar code for a list decoder. docs/codes.md gives the reasoning."""

import math
from statistics import NormalDist

import numpy as np

from ..code import Code
from .construction import Profile
from .pretransform import DYNAMIC, STATIC, bit_values

LIST_SIZE = 32
_DESIGN_ERROR = 1e-5
_CHECK_BITS = 16  # dynamic bits and CRC together: more add little distance, and blind soft cancellation
# Markov's bound on losing the sent path is loose, the more so while the list is not full. Both are fitted.
_LIST_WEIGHT, _FULLNESS_POWER = 1 / 3, 0.3
_SOURCES = 32  # the costliest bits, which the search tries to move
_LOG_2 = math.log(2)
_DECIMALS = 4  # of the logarithms that are compared, so that all machines decide alike


def default_ebno_db(data_bits: int, n: int, channel: str) -> float:
    """Where the normal approximation for BPSK (Polyanskiy, Poor and Verdú, 2010) reaches `_DESIGN_ERROR`."""
    ebno_db = np.arange(-16, 201) / 10
    normal, noise_weights = np.polynomial.hermite_e.hermegauss(40)
    log_gains = np.linspace(-12, 3, 60) if channel == "rayleigh" else np.zeros(1)
    weights = np.outer(np.exp(log_gains - np.exp(log_gains)), noise_weights)
    mean = 4 * data_bits / n * 10 ** (ebno_db / 10)[:, None, None] * np.exp(log_gains)[:, None]
    density = 1 - np.logaddexp(0, -mean - np.sqrt(2 * mean) * normal) / _LOG_2
    capacity, power = (np.sum(weights * density**order, axis=(1, 2)) / weights.sum() for order in (1, 2))
    spread = np.sqrt(n * np.maximum(power - capacity**2, 0))
    carried = n * capacity + NormalDist().inv_cdf(_DESIGN_ERROR) * spread + math.log2(n) / 2
    return float(ebno_db[np.flatnonzero(carried[:-1] < data_bits).max(initial=-1) + 1])


def subspaces(code: Code, profile: Profile, list_size: int | None) -> np.ndarray:
    """The table that pretransform.py explains."""
    assert profile.confusion is not None and list_size is not None
    usable, width = code.matching.usable, code.symbol_bits
    confusion = np.exp(np.round(np.log(np.maximum(profile.confusion[usable], 1e-300)), _DECIMALS))
    bases, costs = _nested_subspaces(confusion)
    counts = _bits_per_position(costs, code.k + code.crc_length, list_size, code.crc_length)
    table = np.full((code.num_symbols, width), STATIC)
    table[usable] = [_echelon(basis[:count], width) for basis, count in zip(bases, counts, strict=True)]

    # Frozen bits before any data have nothing to depend on.
    places, ranks = np.nonzero((np.arange(width) >= counts[:, None]) & (np.cumsum(counts) > counts)[:, None])
    most_reliable = np.argsort(np.round(costs[places, ranks], _DECIMALS), kind="stable")[
        : max(0, _CHECK_BITS - code.crc_length)
    ]
    for place in places[most_reliable]:
        row = table[usable[place]]
        row[np.argmax(row == STATIC)] = DYNAMIC
    return table


def _nested_subspaces(confusion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[position, bit]: the vectors by which each position's subspace grows, always the least confusing one,
    and the logarithm of the confusion of the differences that each adds."""
    positions, values = np.arange(len(confusion))[:, None], np.arange(confusion.shape[1])
    of_cosets, spanned = confusion, np.tile(values == 0, (len(confusion), 1))
    bases, costs = [], []
    while not spanned.all():
        logs = np.where(spanned, np.inf, np.log(of_cosets))
        best = np.round(logs, _DECIMALS).argmin(axis=1)[:, None]
        bases.append(best)
        costs.append(logs[positions, best])
        of_cosets = of_cosets + of_cosets[positions, values ^ best]
        spanned = spanned | spanned[positions, values ^ best]
    return np.hstack(bases), np.hstack(costs)


def _bits_per_position(costs: np.ndarray, total: int, list_size: int, check_bits: int) -> np.ndarray:
    """Starts with the most reliable bits, and moves one at a time for as long as the bound falls."""
    size, width = costs.shape
    positions = np.arange(size)
    born = np.hstack([np.full((size, 1), -np.inf), np.logaddexp.accumulate(costs, axis=1)])
    padded = np.pad(costs, ((0, 0), (1, 1)), constant_values=((0, 0), (-np.inf, np.inf)))
    any_error = born[:, -1]

    def bound(counts: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Logarithms: the bound, what one more bit at each position adds, and what one less saves."""
        survival, new = (counts - width) * _LOG_2, born[positions, counts]
        fullness = np.minimum(0, np.cumsum(counts) * _LOG_2 - math.log(list_size))
        crowding = math.log(_LIST_WEIGHT / list_size) + _FULLNESS_POWER * fullness
        growth = np.cumsum(survival + np.logaddexp(0, any_error))
        before = np.append(-np.inf, (growth + np.logaddexp.accumulate(new - growth))[:-1])
        # What a unit of mass after each position goes on to cost: by its offspring, and at the end.
        later = np.append((crowding + survival + any_error)[1:], -check_bits * _LOG_2) + growth
        harm = np.logaddexp.accumulate(later[::-1])[::-1] - growth
        harm_of_new = np.logaddexp(crowding, harm)
        carried = before + survival + np.logaddexp(harm, any_error + harm_of_new)
        added = np.logaddexp(carried, padded[positions, counts + 1] + harm_of_new)
        saved = np.logaddexp(carried - _LOG_2, padded[positions, counts] + harm_of_new)
        whole = round(np.logaddexp.reduce(new + harm_of_new), _DECIMALS)
        return whole, np.round(added, _DECIMALS), np.where(counts > 0, np.round(saved, _DECIMALS), -np.inf)

    ranking = np.argsort(
        np.round(np.maximum.accumulate(costs, axis=1), _DECIMALS)[::-1].ravel(), kind="stable"
    )
    counts = np.bincount(ranking[:total] // width, minlength=size)[::-1]
    while True:
        before, _, saved = bound(counts)
        for source in np.argsort(-saved, kind="stable")[: min(_SOURCES, np.count_nonzero(counts))]:
            trial = counts - (positions == source)
            trial += positions == bound(trial)[1].argmin()
            if bound(trial)[0] < before:
                counts = trial
                break
        else:
            return counts


def _echelon(basis: np.ndarray, width: int) -> list[int]:
    """The reduced echelon form, with a zero for each bit that leads no vector."""
    waiting: list[int] = basis.tolist()
    rows: list[int] = []
    for bit in bit_values(width):
        pivot = next((vector for vector in waiting if vector & bit), 0)
        waiting, rows = ([each ^ pivot * bool(each & bit) for each in part] for part in (waiting, rows))
        rows.append(pivot)
    return rows
