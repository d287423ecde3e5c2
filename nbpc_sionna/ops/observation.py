"""Received frames in the one form that the detectors take."""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from .tensors import flatten_leading, shape_of

_LEAST_NOISE = 1e-9  # relative to the signal: rounding errors must stay below it


class Frames(NamedTuple):
    """y [frame, A, E, K], h [frame, A, J, E, K], no [frame, A, E, K]. Axes of h and no may have length 1."""

    y: tf.Tensor
    h: tf.Tensor
    no: tf.Tensor


def conform(name: str, tensor: tf.Tensor, full: list, rank: int, axes: str) -> tf.Tensor:
    """Checks that a tensor broadcasts to `full`, and merges all but its last `rank` axes into one."""
    wanted = [n if isinstance(n, int) else None for n in full]
    given = [1] * (len(full) - tensor.shape.rank) + tensor.shape.as_list()
    if len(given) > len(full) or any(
        a not in (1, None, b) and b is not None for a, b in zip(given, wanted, strict=True)
    ):
        raise ValueError(f"{name} must broadcast to {axes} = {wanted}, got shape {tensor.shape.as_list()}")
    tensor = tf.reshape(tensor, [1] * (len(full) - tensor.shape.rank) + shape_of(tensor))
    if len(full) > rank + 1 and any(n != 1 for n in given[:-rank]):
        tensor = tf.broadcast_to(tensor, full[:-rank] + shape_of(tensor)[-rank:])
    return flatten_leading(tensor, rank)[0]


def make_frames(
    points: tf.Tensor, y: tf.Tensor, h: tf.Tensor, no: tf.Tensor, err_var: tf.Tensor | None
) -> tuple[Frames, list]:
    """Also returns the leading lengths of y. The channel estimate's error counts as further noise."""
    shape = shape_of(y)
    h_shape, h_axes = [*shape[:-2], points.shape[0], *shape[-2:]], "[..., A, J, E, K]"
    # As in Sionna, a variance with no more axes than the batch has is one per batch entry.
    if 0 < no.shape.rank <= len(shape) - 3:
        no = tf.reshape(no, shape_of(no) + [1] * (len(shape) - no.shape.rank))
    no = conform("no", no, shape, 3, "[..., A, E, K]")
    if err_var is not None:
        energies = tf.reduce_mean(tf.math.real(points * tf.math.conj(points)), 1)[:, None]
        no += tf.reduce_sum(conform("err_var", err_var, h_shape, 4, h_axes) * energies, 2)
    y, leading = flatten_leading(y, 3)
    return Frames(y, conform("h", h, h_shape, 4, h_axes), no), leading


def whiten(frames: Frames, graph: np.ndarray) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """y [K, A, E, frame] and h [K, J, A, E, frame], divided by the noise's standard deviation, and which
    frames are valid: free of NaN, infinite samples and negative variances. The others become zeros."""
    y, h, no = frames
    h = tf.where(graph.T[:, None], h, 0)
    power = tf.abs(tf.stop_gradient(y)) ** 2 + tf.reduce_sum(tf.abs(tf.stop_gradient(h)) ** 2, 2)
    valid = tf.reduce_all(tf.math.is_finite(power) & (no >= 0), [1, 2, 3])
    keep = valid[:, None, None, None]
    scale = tf.math.rsqrt(tf.where(keep, tf.maximum(tf.maximum(no, power * _LEAST_NOISE), 1e-36), 1))
    scale = tf.complex(scale, tf.zeros_like(scale))
    y = tf.where(keep, y, 0) * scale
    h = tf.where(keep[..., None], h, 0) * scale[:, :, None]
    return tf.transpose(y, [3, 1, 2, 0]), tf.transpose(h, [4, 2, 1, 3, 0]), valid
