"""Which axes of an array are users, codewords and resources. Its zeros tell."""

import itertools
import math
import warnings

import numpy as np


def has_labels(points: np.ndarray) -> bool:
    return points.ndim == 3 and points.shape[1].bit_count() == 1 < points.shape[1]


def density(points: np.ndarray) -> float:
    """The share of resources that a user occupies. It is least with the codewords on axis 1."""
    return float(points.any(axis=1).mean()) if has_labels(points) else math.inf


def _is_overloaded(points: np.ndarray) -> bool:
    used = np.asarray(points.any(axis=1))
    is_connected = used.any(axis=0).all() and used.any(axis=1).all()
    return bool(len(used) > len(used.T) and is_connected and not used.all())


def _is_regular(points: np.ndarray) -> bool:
    degrees = points.any(axis=1).sum(axis=1)
    return bool(degrees.min() == degrees.max() > 1)


def _has_own_patterns(points: np.ndarray) -> bool:
    return len({pattern.tobytes() for pattern in np.asarray(points.any(axis=1))}) == len(points)


def _is_normalised(points: np.ndarray) -> bool:
    """As `Codebook.points` is, which is strong evidence for this order of axes."""
    return (
        has_labels(points)
        and abs(float(np.linalg.norm(points)) ** 2 / math.prod(points.shape[:2]) - 1) < 1e-9
    )


def _sparsest(points: np.ndarray) -> list[np.ndarray]:
    """Another order must explain most of the zeros: a few of them line up by chance."""
    orders = [points.transpose(axes) for axes in itertools.permutations(range(3))]
    densities = list(map(density, orders))
    least = min(densities) if 1 - min(densities) > 0.6 * np.mean(points == 0) else densities[0]
    return [each for each, share in zip(orders, densities, strict=True) if share == least < math.inf]


def is_unambiguous(points: np.ndarray) -> bool:
    is_underloaded = 1 < len(points) < points.shape[2]
    return has_labels(points) and not is_underloaded and density(points) == density(_sparsest(points)[0])


def reordered(points: np.ndarray) -> np.ndarray | None:
    """The one other order of axes that gives a sparse codebook, if there is good reason to prefer it."""
    if points.ndim != 3 or is_unambiguous(points):
        return None
    fitting = list(filter(_is_overloaded, _sparsest(points)))
    if len(fitting) != 1 or _is_normalised(points) > _is_normalised(other := fitting[0]):
        return None
    # Fewer users than resources are unusual but valid, so it takes two of three signs of a real codebook.
    is_evident = _is_normalised(other) or density(other) < density(points)
    return other if is_evident + _is_regular(other) + _has_own_patterns(other) >= 2 else None


def in_order(points: np.ndarray) -> np.ndarray:
    """[J, M, K] from an array that should be so, with a warning where its zeros allow another order."""
    other = reordered(points)
    if is_unambiguous(points) or (other is not None and (_is_regular(other) or _is_normalised(other))):
        return points if other is None else other
    if other is None and (~points.any(axis=2)).sum(axis=1).min() > 1:
        raise ValueError("every user has several codewords of zeros, and no one order of the axes mends that")
    points = points if other is None else other
    read = "read {} users with {} codewords on {} resources".format(*points.shape)
    warnings.warn(f"{read}, but the file may have swapped axes", stacklevel=5)
    return points


def side_by_side(matrix: np.ndarray) -> np.ndarray | None:
    """K x (M J) as [J, M, K]. A user ends where the pattern of zeros changes."""
    if matrix.ndim != 2 or not 1 < len(matrix) < matrix.shape[1]:
        return None
    used = matrix.T != 0
    starts = np.flatnonzero(np.r_[True, (used[1:] != used[:-1]).any(axis=1)])
    if len(starts) < 2 or np.ptp(np.diff(starts, append=len(used))):
        return None
    points = matrix.T.reshape(len(starts), -1, len(matrix))
    return points if has_labels(points) and _has_own_patterns(points) else None


def _stacked(matrix: np.ndarray) -> np.ndarray | None:
    """(K J) x M as [J, M, K]. Multiples of the true K give regular graphs too, so the least counts."""
    rows, order = matrix.shape
    if order.bit_count() != 1 or order == 1 or matrix.any(axis=1).all():
        return None
    divisors = [each for each in range(2, min(rows // 3, 128) + 1) if rows % each == 0]
    splits = [matrix.reshape(-1, resources, order).transpose(0, 2, 1) for resources in divisors]
    splits = list(filter(_is_regular, splits))[:1] or splits
    fitting = [each for each in splits if _is_overloaded(each) and _has_own_patterns(each)]
    return fitting[0] if len(fitting) == 1 else None


def from_matrix(matrix: np.ndarray) -> np.ndarray | None:
    readings = (layout(each) for layout in (side_by_side, _stacked) for each in (matrix, matrix.T))
    return next((points for points in readings if points is not None), None)
