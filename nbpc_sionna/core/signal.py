"""The received signal in the one form that the detectors take, and what each input's axes mean."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .._types import Array
from .backend import ArrayBackend

H_AXES, Y_AXES, PRIOR_AXES = ("A", "J", "E", "K"), ("A", "E", "K"), ("J", "E", "M")


class ReceivedSignal(NamedTuple):
    """y [frame, A, E, K], h [frame, A, J, E, K], no [frame, A, E, K], and the variance of the error in h.

    Axes of h, no and err_var may have length 1. As a user gives them, they need only broadcast.
    """

    y: Array
    h: Array
    no: Array
    err_var: Array | None = None


class Inputs(Protocol):
    """Turns what a user gives into arrays of one precision, whose last axes must have these lengths."""

    def real(self, name: str, values: object, /, *last_axes: int | None) -> Array: ...
    def complex(self, name: str, values: object, /, *last_axes: int | None) -> Array: ...


def checked_signal(
    inputs: Inputs, codewords: int | None, resources: int, parts: Sequence[object], name: str = "the signal"
) -> ReceivedSignal:
    if not isinstance(parts, tuple | list) or len(parts) not in (3, 4):
        raise TypeError(f"{name} must be (y, h, no) or (y, h, no, err_var)")
    y, h, no, err_var = (*parts, None)[:4]
    return ReceivedSignal(
        inputs.complex("y", y, None, codewords, resources),
        inputs.complex("h", h),
        inputs.real("no", no),
        None if err_var is None else inputs.real("err_var", err_var),
    )


def conform(
    xp: ArrayBackend, name: str, array: Array, full: list[int], axes: tuple[str, ...], per_frame: bool = False
) -> Array:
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


def flattened(xp: ArrayBackend, users: int, signal: ReceivedSignal) -> tuple[ReceivedSignal, list[int]]:
    """A user's signal with one axis of frames, and the leading lengths of y that this axis merges."""
    shape, err_var = xp.shape(signal.y), signal.err_var
    h_shape = [*shape[:-2], users, *shape[-2:]]
    no = conform(xp, "no", signal.no, shape, Y_AXES, per_frame=True)
    if err_var is not None:
        err_var = conform(xp, "err_var", err_var, h_shape, H_AXES)
    y, leading = xp.flatten_leading(signal.y, 3)
    return ReceivedSignal(y, conform(xp, "h", signal.h, h_shape, H_AXES), no, err_var), leading


def for_detector(
    xp: ArrayBackend, signal: ReceivedSignal, points: Array, activity: Array | None = None
) -> ReceivedSignal:
    """With the channel estimate's error as further noise, in place of `err_var`.

    A user that cannot have sent loses its channel, and each one's error counts by its `activity`.
    """
    y, h, no, err_var = signal
    if activity is not None:
        share = activity[:, None, :, None, None]
        h = xp.where(share == 0, xp.like(0, h), h)
        err_var = None if err_var is None else xp.where(share == 0, share, share * err_var)
    if err_var is not None:
        energies = xp.sum(xp.real(points * xp.conjugate(points)), 1)[:, None] / points.shape[1]
        no = no + xp.sum(err_var * energies, 2)
    return ReceivedSignal(y, h, no)


def in_full(xp: ArrayBackend, signal: ReceivedSignal, users: int) -> ReceivedSignal:
    """With no axis of h and no left to broadcast."""
    shape = xp.shape(signal.y)
    h = xp.broadcast_to(signal.h, [*shape[:2], users, *shape[2:]])
    return signal._replace(h=h, no=xp.broadcast_to(signal.no, shape))
