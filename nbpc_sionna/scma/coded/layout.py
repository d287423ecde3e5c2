"""The codebooks that the search moves among: a shape for all users, and gains and phases for each edge.

A layout is whole numbers. Its points come from them by tables and by operations that IEEE 754 rounds in one
way only, so they have the same bits on every machine, and projections that coincide are exactly equal.
Edges are in the order of `np.nonzero(graph)`.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from .. import design

_GRID = 4096
_OCTAVE = 64  # steps of gain that double an amplitude
_MOST_GAIN = 10 * _OCTAVE  # 60 dB, which single precision can still cancel
_MOST_PEAKING = 58  # at an octave, two of a user's labels would meet
_AMPLITUDES = np.round(_GRID * 2 ** (np.arange(_OCTAVE) / _OCTAVE))
_PHASORS = np.round(_GRID * np.exp(1j * np.radians(np.arange(360))))


@dataclasses.dataclass(frozen=True)
class Layout:
    """Each edge sends the sum of two parts. See `_parts`."""

    parts: np.ndarray  # [2, edge, label]
    settings: np.ndarray  # [4, edge]: gain, phase in degrees, and what the second part adds to each
    ranks: np.ndarray  # [edge], counting a resource's users from its weakest
    owners: np.ndarray  # [edge]: edges of one owner are scaled together, to a mean user energy of 1
    users_per_owner: int

    def values(self) -> np.ndarray:
        """[edge, label]."""
        gain, phase, peaking, twist = self.settings
        gains, phases = (
            np.array([gain, gain + np.minimum(peaking, _MOST_PEAKING)]),
            np.array([phase, phase + twist]),
        )
        amplitudes = np.ldexp(_AMPLITUDES[gains % _OCTAVE], (gains // _OCTAVE).astype(np.intc))
        first, second = self.parts * (amplitudes * _PHASORS[phases % 360])[..., None]  # exact, in 45 bits
        pairs = (first + second).view(float)
        for owner in range(self.owners.max() + 1):
            own = pairs[self.owners == owner]
            energy = math.fsum((own * own).ravel()) / (first.shape[1] * self.users_per_owner)
            pairs[self.owners == owner] = own / math.sqrt(energy)
        return pairs.view(complex) + 0.0


def _dealt(bits: int, size: int, axes: tuple[complex, ...]) -> np.ndarray:
    """Deals the bits to `size` resources and there to `axes`. If they run out, resources repeat others."""
    labels, used = np.arange(1 << bits), min(bits, size)
    points = np.zeros((1 << bits, used), complex)
    for resource in range(used):
        share = len(range(resource, bits, used))
        for index, axis in enumerate(axes[:share]):
            width = len(range(index, share, len(axes)))
            levels = design.gray_levels(width)
            points[:, resource] += axis * levels[labels % len(levels)] / math.sqrt((len(levels) + 1) / 3)
            labels = labels >> width
    return points[:, np.arange(size) % used]


def _mother(shape: str, order: int, size: int) -> np.ndarray:
    """One user's points [size, order] on a grid of whole numbers."""
    bits = order.bit_length() - 1
    if shape == "lattice":
        points = design.mother(order, size)
    elif shape == "repeated":
        points = _dealt(bits, 1, (1, 1j)).repeat(size, axis=1)
    else:
        points = _dealt(bits, size, (1,) if shape in ("real", "peaked") else (1, 1j))
        for first in range(0, min(bits, size) - 1, 2) if shape == "mixed" else ():
            points[:, first : first + 2] = points[:, first : first + 2] @ [[1, 1], [1, -1]] / math.sqrt(2)
    return np.round(_GRID * points.T / np.sqrt(np.sum(np.abs(points) ** 2) / order))


def _parts(values: np.ndarray) -> np.ndarray:
    """The real and the imaginary part; or, of values on a line, the signs and what they leave."""
    size = np.abs(values.real).sum(axis=1) // np.maximum(1, np.count_nonzero(values.real, axis=1))
    first = np.where(
        values.imag.any(axis=1, keepdims=True), values.real, np.sign(values.real) * size[:, None]
    )
    return np.ascontiguousarray([first, values - first])


def _placed(graph: np.ndarray, order: int, shape: str) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's values, and the twelfths of a bit that they carry. Most go where there are least."""
    resources, users = np.nonzero(graph)
    mothers = {size: _mother(shape, order, size) for size in set(graph.sum(axis=0).tolist())}
    values, loads = np.zeros((len(users), order), complex), np.zeros(len(users), np.int64)
    for user in range(graph.shape[1]):
        edges = np.flatnonzero(users == user)
        edges = edges[np.argsort(np.bincount(resources, loads)[resources[edges]], kind="stable")]
        values[edges] = mothers[len(edges)]
        squares = (values[edges].view(float).astype(np.int64) ** 2).sum(axis=1)
        loads[edges] = (24 * (order.bit_length() - 1) * squares + squares.sum()) // (2 * squares.sum())
    return values, loads


def stacks(
    graph: np.ndarray, order: int, shape: str, paired: bool, rotating: bool, equal_energies: bool
) -> Callable[[int], Layout]:
    """Layouts by their spread: the steps of gain that a user gets for each bit per real axis below it.

    Args:
        shape: "layered" sends other bits on each resource, as QAM; "real" sends them on a line; "peaked"
            also moves the inner points towards 0, which makes the users' sum more like a Gaussian; "mixed"
            sends sum and difference of two layers; "repeated" one QAM everywhere; "lattice" is `design`'s.
        paired: two users on lines share a level, at right angles. Otherwise phases are spaced evenly.
        rotating: users that are weak on one resource are strong on the next, except that the first few stay
            on top to start the decoding, unless energies are equal. Otherwise earlier users are stronger
            everywhere, as the receiver takes them first.
    """
    resources, users = np.nonzero(graph)
    values, loads = _placed(graph, order, shape)
    ranks, heights, phases, peakings = np.zeros((4, len(users)), np.int64)
    leads, crowds = np.zeros(graph.shape[1], np.int64), graph.sum(axis=1)
    leads[: 0 if equal_energies else graph.shape[1] // crowds.max()] = -(1 << 30)
    for resource, crowd in enumerate(crowds):
        edges, filled = np.flatnonzero(resources == resource)[::-1], [0, 0]
        for rank, edge in enumerate(edges[np.argsort(-leads[users[edges]] * rotating, kind="stable")]):
            line = not values[edge].imag.any()
            level, levels = ((rank + crowd % 2) // 2, (crowd + 1) // 2) if paired else (rank, crowd)
            if paired and line and rank >= crowd % 2:
                axis = int(filled[1] < filled[0])
                heights[edge], phases[edge] = 2 * filled[axis], 90 * axis + 45 * level
                filled[axis] += loads[edge]
            else:
                heights[edge] = sum(filled)
                phases[edge] = 45 * rank if paired else (180 if line else 90) * rank // crowd
                filled = [each + loads[edge] // 2 for each in filled]
            ranks[edge], peakings[edge] = rank, _MOST_PEAKING * (level + 1) // levels * (shape == "peaked")
            leads[users[edge]] += 2 * rank + 1 - crowd
    # The default code does better by 0.1 dB if a label's first bits go to the stronger resource.
    lowest_bit = np.argmax(values != values[:, :1], axis=1)
    values[np.lexsort((ranks, loads, users))] = values[np.lexsort((lowest_bit, loads, users))]
    parts, owners = _parts(values), (users, 1) if equal_energies else (0 * users, graph.shape[1])

    def layout(spread: int) -> Layout:
        gains = np.minimum(heights * spread // 24, heights * _MOST_GAIN // max(heights.max(), 1))
        return Layout(parts, np.array([gains, phases, peakings, 0 * gains]), ranks, *owners)

    return layout
