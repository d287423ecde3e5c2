"""A user's projections on a resource: the distinct points that its labels put there."""

import numpy as np

# Points closer than this, relative to the largest, are one. The least noise that a detector assumes is 30
# times as strong.
_ROUNDING = 1e-6


def projections(points: np.ndarray) -> list[list[int]]:
    """The labels that share each distinct value among `points` [M], in the order of their first labels."""
    single = points.astype(np.complex64)  # as the kernels see them
    twins = (abs(single[:, None] - single) <= _ROUNDING * abs(single).max()).argmax(axis=1)
    groups: dict[int, list[int]] = {}
    for label, twin in enumerate(twins):
        twins[label] = twins[twin]
        groups.setdefault(twins[label], []).append(label)
    return list(groups.values())
