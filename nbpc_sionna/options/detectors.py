"""The detectors by name, and the choice among them."""

from typing import Any

from .. import _checks

DETECTORS = ("auto", "exact", "maxlog", "ep")
MAX_COMBINATIONS = 1 << 16
_CHEAP_COMBINATIONS = 1 << 10


def choose_detector(name: str, method: str, book: Any) -> str:
    """The detector that runs for a codebook, never "auto". `name` is the argument that an error names."""
    method = _checks.choice(name, method, DETECTORS)
    order, users = book.order, int(book.graph.sum(axis=1).max())
    if method == "auto":
        return "exact" if order**users <= _CHEAP_COMBINATIONS else "ep"
    if method != "ep" and order**users > MAX_COMBINATIONS:
        raise ValueError(
            f"{name}={method!r} would enumerate {order}^{users} label combinations on one resource of this "
            f"codebook, and the limit is {MAX_COMBINATIONS}: use {name}='ep'"
        )
    return method
