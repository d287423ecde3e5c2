"""Chase combining. A block that is sent again in the same way counts as received by further antennas."""

import numpy as np

from .._types import Array
from .backend import ArrayBackend
from .signal import ReceivedSignal, flattened


def combine(
    xp: ArrayBackend, earlier: ReceivedSignal, latest: ReceivedSignal, x: Array, done: Array
) -> ReceivedSignal:
    """Both signals as one, less the users that are `done` [..., J] and sent x [..., J, E, K]."""
    (old, leading), (new, _) = (flattened(xp, x.shape[-3], signal) for signal in (earlier, latest))
    batch = list(earlier.y.shape[:-3])
    for name, given in {
        "latest": latest.y.shape[:-3],
        "bits": x.shape[:-3],
        "passed": done.shape[:-1],
    }.items():
        if len(given) != len(batch) or any(
            a != b and None not in (a, b) for a, b in zip(given, batch, strict=True)
        ):
            raise ValueError(f"{name} must have the batch axes of earlier, {batch}, got {list(given)}")
    x, done = xp.flatten_leading(x, 3)[0][:, None], xp.flatten_leading(done, 1)[0][:, None, :, None, None]

    old = old._replace(y=old.y - xp.sum(xp.only(done, old.h * x), 2))
    if old.err_var is not None:  # what a wrong estimate leaves of their signals is noise
        old = old._replace(no=old.no + xp.sum(xp.only(done, old.err_var * xp.real(x * xp.conjugate(x))), 2))

    def stacked(first: Array, second: Array, chosen: Array | None = None) -> Array:
        shapes = xp.shape(first)[2:], xp.shape(second)[2:]
        rest = [b if isinstance(a, int) and a == 1 else a for a, b in zip(*shapes, strict=True)]
        parts = [
            xp.broadcast_to(part, [*xp.shape(y)[:2], *rest]) for part, y in ((first, old.y), (second, new.y))
        ]
        whole = xp.concatenate(parts, 1)
        return xp.restore_leading(whole if chosen is None else xp.only(chosen, whole), leading)

    signal = ReceivedSignal(stacked(old.y, new.y), stacked(old.h, new.h, ~done), stacked(old.no, new.no))
    if old.err_var is None and new.err_var is None:
        return signal
    zero = xp.like(np.zeros([1] * 5), old.no)
    first, second = (zero if part is None else part for part in (old.err_var, new.err_var))
    return signal._replace(err_var=stacked(first, second, ~done))
