"""Constructions from elsewhere: reliability sequences, and a test of given information positions."""

import os
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import files
from ...files.tables import Table
from .. import code_files, field
from ..rate_matching import RateMatching
from ..sionna_tables import table_path
from .construction import bhattacharyya_logs

MAX_POSITIONS = 1 << 20
_CLEAR_MAJORITY = 0.6
_BLOCK_ERROR_RATE = 0.1  # at which constructions are compared
_USELESS_DB, _SUSPECT_DB = 4.0, 1.0


class Sequence(NamedTuple):
    """`positions` count from 0, and the least reliable comes first. The others say how they were given."""

    positions: np.ndarray
    best_first: bool
    first_index: int


def sequence(source: code_files.Path | ArrayLike) -> Sequence:
    if not isinstance(source, str | os.PathLike):
        return _checked(np.asarray(source))
    if isinstance(source, str) and source.lower() == "5g":
        source = table_path("fec/polar/codes/polar_5G.csv")
    elif not code_files.exists(source):
        raise ValueError(f"reliability must be '5g', a list or an existing file, got {os.fspath(source)!r}")
    with files.named(source):
        found, _ = code_files.read(source, "sequence", lambda shape: sum(length > 1 for length in shape) == 1)
        return _checked(_of_rows(found) if isinstance(found, Table) else np.ravel(found))


def _of_rows(table: Table) -> np.ndarray:
    rows = [row.values for row in table.rows]
    if not rows:
        raise ValueError("it has no rows of numbers")
    numbers = np.concatenate(rows)
    if len(rows) > 2 and all(len(row) == 2 for row in rows) and np.all(np.diff(numbers[::2]) == 1):
        return numbers[1::2]  # numbered rows, as the standard prints them
    # AFF3CT's .pc starts with the length, the channel's name and its noise, which may be a star.
    extra = len(numbers) - numbers[0]
    is_power = len(numbers) & (len(numbers) - 1) == 0
    if len(rows[0]) == 1 and extra in (1, 2) and (not is_power or len(rows[-1]) > 1):
        return numbers[int(extra) :]
    return numbers


def _agreement(order: np.ndarray) -> float:
    """Setting a bit of a position makes it more reliable. This is the share of such pairs that ascend."""
    ranks = np.argsort(order)
    halves = (ranks.reshape(-1, 2, 1 << bit) for bit in range(len(order).bit_length() - 1))
    return float(np.mean([np.mean(each[:, 0] < each[:, 1]) for each in halves]))


def _checked(given: np.ndarray) -> Sequence:
    size = given.size
    if (
        given.ndim != 1
        or given.dtype.kind not in "iuf"
        or not 2 <= size <= MAX_POSITIONS
        or size & (size - 1)
    ):
        raise ValueError(
            f"reliability must list all positions of a code, a power of two up to {MAX_POSITIONS:,}, got "
            f"{given.dtype} values of shape {given.shape}"
        )
    first = int(given.min() == 1)
    if not np.array_equal(np.sort(given), first + np.arange(size)):
        raise ValueError(
            f"reliability must hold each position once, from 0 to {size - 1} or from 1 to {size}. If these "
            "are error rates or capacities, give their argsort."
        )
    order = given.astype(np.int64) - first
    ascending = _agreement(order)
    if max(ascending, 1 - ascending) < 0.98 and abs(_agreement(np.argsort(order)) - 0.5) > 0.49:
        raise ValueError(
            "reliability holds the rank of each position, not positions in order: give its argsort"
        )
    if max(ascending, 1 - ascending) < _CLEAR_MAJORITY:
        raise ValueError(
            "reliability is not in the order of a polar code's reliabilities, in either direction"
        )
    return Sequence(order if ascending > 0.5 else order[::-1], ascending < 0.5, first)


def most_reliable(source: code_files.Path | ArrayLike, matching: RateMatching, count: int) -> np.ndarray:
    """Passes over the positions that the mother code lacks, punctures or shortens."""
    order = sequence(source).positions
    if len(order) < matching.num_symbols:
        raise ValueError(
            f"reliability has {len(order)} positions, but the mother code has {matching.num_symbols} symbols"
        )
    return np.sort(order[np.isin(order, matching.usable)][-count:])


def complaint(positions: np.ndarray, matching: RateMatching) -> str | None:
    """Why these positions make a poor code, if they do. Each set is scored by the SNR that it needs."""
    size, count = matching.num_symbols, len(positions)
    snr_db = np.arange(15.0, -40.0, -0.25)
    rates = np.exp(bhattacharyya_logs(matching, 10 ** (snr_db / 10)))

    def needed(bounds: np.ndarray) -> float:
        logs = np.log(bounds.sum(axis=1) + 1e-300)
        return float(np.interp(np.log(_BLOCK_ERROR_RATE), np.maximum.accumulate(logs), snr_db))

    best = needed(np.sort(rates[:, : matching.known_from])[:, :count])
    loss = needed(rates[:, positions]) - best
    if loss < _SUSPECT_DB:
        return None
    levels = size.bit_length() - 1
    repairs = {
        "they come from the wrong end of a reliability list": size - 1 - positions,
        "they are in bit-reversed order": (field.bits_of(levels) @ (1 << np.arange(levels)))[positions],
    }
    losses = {
        cause: needed(rates[:, each]) - best
        for cause, each in repairs.items()
        if each.min() >= 0 and each.max() < matching.known_from
    }
    cause = min(losses, key=losses.__getitem__, default="")
    if not cause or losses[cause] > loss / 3:
        if loss < _USELESS_DB:
            return None
        cause = "they are not this code's reliable inputs, which are mostly the high positions"
        if np.mean(field.bits_of(levels)[positions]) < 0.5 - 0.1 * (1 - count / size):
            cause = next(iter(repairs))
        elif np.isin(positions, matching.usable, invert=True).any():
            cause = f"some lie among the first {matching.usable[0]}, which are punctured"
    return f"lose about {loss:.1f} dB under successive cancellation. The likely cause is that {cause}."
