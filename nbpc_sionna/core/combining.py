"""Chase combining. A block that is sent again in the same way is heard by further antennas."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .backend import ArrayBackend
from .signal import make_signal


def unpacked(name: str, reception: Any) -> tuple:
    if not isinstance(reception, tuple | list) or len(reception) not in (3, 4):
        raise TypeError(f"{name} must be (y, h, no) or (y, h, no, err_var)")
    return (*reception, None)[:4]


def combine(xp: ArrayBackend, earlier: tuple, latest: tuple, x: Any, done: Any) -> tuple:
    """Both (y, h, no, err_var) as one, less the users that are `done` [..., J] and sent x [..., J, E, K]."""
    users = x.shape[-3]
    old, old_error, leading = make_signal(xp, users, *earlier)
    new, new_error, _ = make_signal(xp, users, *latest)
    batch = list(earlier[0].shape[:-3])
    for name, given in {
        "latest": latest[0].shape[:-3],
        "bits": x.shape[:-3],
        "passed": done.shape[:-1],
    }.items():
        if len(given) != len(batch) or any(
            a != b and None not in (a, b) for a, b in zip(given, batch, strict=True)
        ):
            raise ValueError(f"{name} must have the batch axes of earlier, {batch}, got {list(given)}")
    x, done = xp.flatten_leading(x, 3)[0][:, None], xp.flatten_leading(done, 1)[0][:, None, :, None, None]

    old = old._replace(y=old.y - xp.sum(xp.only(done, old.h * x), 2))
    if old_error is not None:  # what a wrong estimate leaves of their signals is noise
        old = old._replace(no=old.no + xp.sum(xp.only(done, old_error * xp.real(x * xp.conjugate(x))), 2))

    def stacked(first: Any, second: Any, pick: Callable = lambda array: array) -> Any:
        shapes = xp.shape(first)[2:], xp.shape(second)[2:]
        rest = [b if isinstance(a, int) and a == 1 else a for a, b in zip(*shapes, strict=True)]
        parts = [
            xp.broadcast_to(part, [*xp.shape(frames.y)[:2], *rest])
            for part, frames in ((first, old), (second, new))
        ]
        whole = pick(xp.concatenate(parts, 1))
        return xp.reshape(whole, [*leading, *xp.shape(whole)[1:]])

    def of_the_rest(first: Any, second: Any) -> Any:
        return stacked(first, second, lambda array: xp.only(~done, array))

    errors = [xp.like(np.zeros([1] * 5), old.no) if part is None else part for part in (old_error, new_error)]
    error = None if old_error is None and new_error is None else of_the_rest(*errors)
    return stacked(old.y, new.y), of_the_rest(old.h, new.h), stacked(old.no, new.no), error
