"""Codebook design from rotated lattices, after Taherzadeh et al., "SCMA Codebook Design" (2014)."""

import numpy as np
from numpy.typing import ArrayLike

_GOLDEN_ANGLE = np.arctan(2) / 2  # gives the square lattice its largest product distance


def pair_graph(num_users: int, num_resources: int) -> np.ndarray:
    """Give each user its own pair of resources, and load the resources evenly."""
    size = num_resources
    if num_users > size * (size - 1) // 2:
        raise ValueError(
            f"num_resources={size} offers {size * (size - 1) // 2} distinct pairs, too few for "
            f"num_users={num_users}. In Python, pass a graph; a study takes that codebook as a file"
        )
    # The pairs at one cyclic distance load every resource alike.
    pairs = [
        (first, (first + step) % size)
        for step in range(1, size // 2 + 1)
        for first in range(size // 2 if 2 * step == size else size)
    ]
    graph = np.zeros((size, num_users), bool)
    for user in range(num_users):
        load = graph.sum(axis=1)
        pair = min(pairs, key=lambda pair: (load[list(pair)].max(), load[list(pair)].sum()))
        pairs.remove(pair)
        graph[list(pair), user] = True
    return graph


def checked_graph(graph: ArrayLike, num_users: int, num_resources: int) -> np.ndarray:
    matrix = np.asarray(graph)
    if matrix.shape != (num_resources, num_users) or not np.isin(matrix, (0, 1)).all():
        raise ValueError(f"graph must be a 0/1 matrix [{num_resources}, {num_users}] of resources by users")
    if not matrix.any(axis=0).all():
        raise ValueError(f"graph gives user {matrix.any(axis=0).argmin()} no resource")
    return matrix.astype(bool)


def _rotation(size: int) -> np.ndarray:
    if size == 2:
        cos, sin = np.cos(_GOLDEN_ANGLE), np.sin(_GOLDEN_ANGLE)
        return np.array([[cos, sin], [-sin, cos]])
    odd = 2 * np.arange(size) + 1
    return np.sqrt(2 / size) * np.cos(np.pi * np.outer(odd, odd) / (4 * size))


def gray_levels(bits: int) -> np.ndarray:
    """The odd numbers around 0 that Gray-labelled amplitude modulation sends for each label."""
    ranks = np.arange(1 << bits)
    return 2 * np.argsort(ranks ^ (ranks >> 1)) - ranks[-1]


def _real_lattice(bits: int, size: int) -> np.ndarray:
    """2^bits Gray-labelled points of the rotated cubic lattice in `size` dimensions."""
    labels = np.arange(1 << bits)
    grid = np.zeros((len(labels), size))
    for axis in range(size):
        levels = gray_levels(len(range(axis, bits, size)))
        grid[:, axis] = levels[labels % len(levels)]
        labels = labels // len(levels)
    return grid @ _rotation(size)


def mother(order: int, size: int) -> np.ndarray:
    """Two real lattices shuffled into the real and imaginary parts of [order, size] points."""
    bits = order.bit_length() - 1
    real, imag = _real_lattice(bits - bits // 2, size), _real_lattice(bits // 2, size)[:, ::-1]
    points = (real[:, None] + 1j * imag[None, :]).reshape(order, size)
    return points / np.sqrt(np.mean(np.sum(np.abs(points) ** 2, axis=-1)))


def lattice_points(graph: np.ndarray, order: int) -> np.ndarray:
    """Points [J, M, K]. The users of a resource get distinct phases, a user's resources too if possible."""
    num_resources, num_users = graph.shape
    loads = graph.sum(axis=1)
    free_phases = [list(range(load)) for load in loads]
    points = np.zeros((num_users, order, num_resources), complex)
    for user in range(num_users):
        resources = np.flatnonzero(graph[:, user])
        taken: list[int] = []
        for resource, column in zip(resources, mother(order, len(resources)).T, strict=True):
            phase = min(free_phases[resource], key=lambda phase: (phase in taken, phase))
            free_phases[resource].remove(phase)
            taken.append(phase)
            # A quarter turn maps these constellations nearly onto themselves, whatever their order.
            points[user, :, resource] = column * np.exp(0.5j * np.pi * phase / loads[resource])
    return points
