"""Received frames in the one form that the detectors take, and what each input's axes mean."""

import warnings
from typing import Any, NamedTuple

from .kit import Kit

H_AXES, Y_AXES, PRIOR_AXES = ("A", "J", "E", "K"), ("A", "E", "K"), ("J", "E", "M")


class Frames(NamedTuple):
    """y [frame, A, E, K], h [frame, A, J, E, K], no [frame, A, E, K]. Axes of h and no may have length 1."""

    y: Any
    h: Any
    no: Any


def conform(
    kit: Kit, name: str, array: Any, full: list, axes: tuple[str, ...], per_frame: bool = False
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
    array = kit.reshape(array, [1] * before + kit.shape(array) + [1] * after)
    if batch > 1 and any(n != 1 for n in padded[:batch]):
        array = kit.broadcast_to(array, full[:batch] + kit.shape(array)[batch:])
    return kit.flatten_leading(array, len(axes))[0]


def make_frames(kit: Kit, users: int, y: Any, h: Any, no: Any, err_var: Any) -> tuple[Frames, Any, list]:
    """Also returns `err_var` in the form of h, and the leading lengths of y."""
    shape = kit.shape(y)
    h_shape = [*shape[:-2], users, *shape[-2:]]
    no = conform(kit, "no", no, shape, Y_AXES, per_frame=True)
    if err_var is not None:
        err_var = conform(kit, "err_var", err_var, h_shape, H_AXES)
    y, leading = kit.flatten_leading(y, 3)
    return Frames(y, conform(kit, "h", h, h_shape, H_AXES), no), err_var, leading


def without_silent(kit: Kit, frames: Frames, err_var: Any, activity: Any) -> tuple[Frames, Any]:
    """A user that cannot have sent loses its channel, and each one's error counts by its `activity`."""
    if activity is None:
        return frames, err_var
    share = activity[:, None, :, None, None]
    h = kit.where(share == 0, kit.like(0, frames.h), frames.h)
    return frames._replace(h=h), None if err_var is None else kit.where(share == 0, share, share * err_var)


def with_error(kit: Kit, frames: Frames, err_var: Any, points: Any) -> Frames:
    """The channel estimate's error counts as further noise."""
    if err_var is None:
        return frames
    energies = kit.sum(kit.real(points * kit.conjugate(points)), 1)[:, None] / points.shape[1]
    return frames._replace(no=frames.no + kit.sum(err_var * energies, 2))


def in_full(kit: Kit, frames: Frames, users: int) -> Frames:
    """With no axis left to broadcast."""
    shape = kit.shape(frames.y)
    h = kit.broadcast_to(frames.h, [*shape[:2], users, *shape[2:]])
    return Frames(frames.y, h, kit.broadcast_to(frames.no, shape))
