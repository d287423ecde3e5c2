"""The detectors by name, and the choice among them."""

import functools
import math
import warnings
from typing import Any

from .. import _checks
from ..scma.codebook import Codebook
from ..scma.projections import projections

DETECTORS = ("auto", "exact", "maxlog", "ep")
MAX_COMBINATIONS = 1 << 18


@functools.lru_cache(maxsize=16)
def _most_combinations(book: Codebook) -> int:
    return max(
        math.prod(len(projections(points)) for points in book.points[users, :, resource])
        for resource, users in enumerate(book.graph)
    )


def choose_detector(name: str, method: str, book: Any) -> str:
    """The detector that runs for a codebook, never "auto". `name` is the argument that an error names."""
    method = _checks.choice(name, method, DETECTORS)
    if method == "ep":
        return method
    if isinstance(book, Codebook):
        combinations = _most_combinations(book)
    else:  # points that are trained move apart
        combinations = book.order ** int(book.graph.sum(axis=1).max())
    if combinations <= MAX_COMBINATIONS:
        return "exact" if method == "auto" else method
    excess = (
        f"2^{math.log2(combinations):.3g} combinations of points on one resource of this codebook, and the "
        f"limit is 2^{math.log2(MAX_COMBINATIONS):.3g}"
    )
    if method != "auto":
        raise ValueError(f"{name}={method!r} would enumerate {excess}: use {name}='ep'")
    warnings.warn(
        f"{name}='auto' takes expectation propagation, as exact detection would enumerate {excess}. With few "
        f"antennas its error rate may stay high at any SNR. Set {name}='ep' to accept that.",
        stacklevel=3,
    )
    return "ep"
