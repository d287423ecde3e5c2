"""Received frames in the one form that the detectors take, and what each input's axes mean."""

import warnings
from typing import Any, NamedTuple

from .backend import ArrayBackend

H_AXES, Y_AXES, PRIOR_AXES = ("A", "J", "E", "K"), ("A", "E", "K"), ("J", "E", "M")


class ReceivedSignal(NamedTuple):
    """y [frame, A, E, K], h [frame, A, J, E, K], no [frame, A, E, K]. Axes of h and no may have length 1."""

    y: Any
    h: Any
    no: Any
    err_var: Any = None


def conform(
    xp: ArrayBackend, name: str, array: Any, full: list, axes: tuple[str, ...], per_frame: bool = False
) -> Any:
    """Checks that an array broadcasts to `full`, which ends in `axes`, and merges the axes before them.

    Missing axes are the first ones, as in NumPy. With `per_frame` they are the last ones, as in Sionna, if
    the array varies along no more axes than the batch has. So lengths never decide what an axis means.
    """
    given, missing, batch = list(array.shape), len(full) - len(array.shape), len(full) - len(axes)
    wanted = [n if isinstance(n, int) else None for n in full]
    per_frame = per_frame and all(n == 1 for n in given[batch:])
    before, after = (0, missing) if per_frame else (missing, 0)
    padded = [1] * before + given + [1] * after
    whole = f"[..., {', '.join(axes)}]"
    if missing < 0 or any(
        a not in (1, None, b) and b is not None for a, b in zip(padded, wanted, strict=True)
    ):
        hint = ": with fewer axes this is one value per frame" if after and batch else ""
        raise ValueError(f"{name} must broadcast to {whole} = {wanted}, got shape {given}{hint}")
    if before >= batch > 0 and given and given[0] == wanted[0] and given[0] not in (1, None):
        warnings.warn(
            f"{name} of shape {given} is read as [{', '.join(axes[before - batch :])}], although its "
            f"first axis is as long as the batch: give it all the axes {whole} to say what you mean",
            stacklevel=2,
        )
    array = xp.reshape(array, [1] * before + xp.shape(array) + [1] * after)
    if batch > 1 and any(n != 1 for n in padded[:batch]):
        array = xp.broadcast_to(array, full[:batch] + xp.shape(array)[batch:])
    return xp.flatten_leading(array, len(axes))[0]


def make_signal(
    xp: ArrayBackend, users: int, y: Any, h: Any, no: Any, err_var: Any
) -> tuple[ReceivedSignal, Any, list]:
    """Also returns `err_var` in the form of h, and the leading lengths of y."""
    shape = xp.shape(y)
    h_shape = [*shape[:-2], users, *shape[-2:]]
    no = conform(xp, "no", no, shape, Y_AXES, per_frame=True)
    if err_var is not None:
        err_var = conform(xp, "err_var", err_var, h_shape, H_AXES)
    y, leading = xp.flatten_leading(y, 3)
    return ReceivedSignal(y, conform(xp, "h", h, h_shape, H_AXES), no), err_var, leading


def without_silent(
    xp: ArrayBackend, frames: ReceivedSignal, err_var: Any, activity: Any
) -> tuple[ReceivedSignal, Any]:
    """A user that cannot have sent loses its channel, and each one's error counts by its `activity`."""
    if activity is None:
        return frames, err_var
    share = activity[:, None, :, None, None]
    h = xp.where(share == 0, xp.like(0, frames.h), frames.h)
    return frames._replace(h=h), None if err_var is None else xp.where(share == 0, share, share * err_var)


def with_error(xp: ArrayBackend, frames: ReceivedSignal, err_var: Any, points: Any) -> ReceivedSignal:
    """The channel estimate's error counts as further noise."""
    if err_var is None:
        return frames
    energies = xp.sum(xp.real(points * xp.conjugate(points)), 1)[:, None] / points.shape[1]
    return frames._replace(no=frames.no + xp.sum(err_var * energies, 2))


def in_full(xp: ArrayBackend, frames: ReceivedSignal, users: int) -> ReceivedSignal:
    """With no axis left to broadcast."""
    shape = xp.shape(frames.y)
    h = xp.broadcast_to(frames.h, [*shape[:2], users, *shape[2:]])
    return ReceivedSignal(frames.y, h, xp.broadcast_to(frames.no, shape))
