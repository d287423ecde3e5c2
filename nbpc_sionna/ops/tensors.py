"""Small tools for shapes, loops and bits."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import tensorflow as tf

from .._types import Array, Function
from ..core.backend import LARGEST_LOGIT, ArrayBackend, OwnResult, State, static
from ..native import xla


def own_function(function: Function, **options: object) -> tf.types.experimental.PolymorphicFunction:
    """A `tf.function` with its own count of tracings, which TensorFlow otherwise keeps per code object."""
    return tf.function(functools.partial(function), **options)


def shape_of(tensor: tf.Tensor) -> list[int]:
    """The lengths of the axes: numbers where they are known while tracing, and tensors elsewhere."""
    return [tf.shape(tensor)[axis] if n is None else n for axis, n in enumerate(tensor.shape.as_list())]


def is_continuous(tensor: tf.Tensor) -> bool:
    return bool(tensor.dtype.is_floating or tensor.dtype.is_complex)


def like(new: State, old: State) -> State:
    """Gives tensors back the static shapes that a loop or a branch must keep."""
    return tf.nest.map_structure(lambda a, b: tf.ensure_shape(a, b.shape), new, old)


def repeat(
    count: int,
    step: Callable[[tf.Tensor, State], State],
    state: State,
    proceed: Callable[[State], tf.Tensor] | None = None,
) -> State:
    """A rolled loop of state = step(index, state), at most `count` times and while `proceed` holds."""
    final: State = tf.while_loop(
        lambda index, state: index < count if proceed is None else (index < count) & proceed(state),
        lambda index, state: (index + 1, like(step(index, state), state)),
        (tf.constant(0), state),
        maximum_iterations=count,
    )[1]
    return final


def fold(combine: Callable[[tf.Tensor, tf.Tensor], tf.Tensor], tensor: tf.Tensor, *axes: int) -> tf.Tensor:
    """Reduces short axes of known length by halving them. On a CPU, XLA vectorises this, and runs a
    reduction over any axis but the last many times slower."""
    for axis in sorted(axes, reverse=True):
        odd_ones = []
        while (length := tensor.shape[axis]) > 1:
            first, second, *odd = tf.split(tensor, [length // 2] * 2 + [1] * (length % 2), axis)
            tensor = combine(first, second)
            odd_ones += odd
        tensor = tf.squeeze(functools.reduce(combine, odd_ones, tensor), axis)
    return tensor


def to_bits(values: tf.Tensor) -> tf.Tensor:
    return tf.cast(values > 0.5, tf.int32)


def tamed(logits: tf.Tensor) -> tf.Tensor:
    """Finite, with 0 for NaN."""
    return tf.clip_by_value(
        tf.where(tf.math.is_nan(logits), tf.zeros_like(logits), logits), -LARGEST_LOGIT, LARGEST_LOGIT
    )


class TensorBackend(ArrayBackend):
    """With `traces_own` a user's functions become part of the graph, and else they run eagerly."""

    call, shape, repeat, tamed = static(xla.call), static(shape_of), static(repeat), static(tamed)
    reshape, broadcast_to, concatenate = map(static, (tf.reshape, tf.broadcast_to, tf.concat))
    pad, where, cast, zeros_like = map(static, (tf.pad, tf.where, tf.cast, tf.zeros_like))
    sum, any = map(static, (tf.reduce_sum, tf.reduce_any))
    clip, not_equal, is_nan = map(static, (tf.clip_by_value, tf.not_equal, tf.math.is_nan))
    real, imag, conjugate = map(static, (tf.math.real, tf.math.imag, tf.math.conj))
    sigmoid, log_softmax, exp, log = map(static, (tf.sigmoid, tf.nn.log_softmax, tf.exp, tf.math.log))
    einsum, floor, right_shift = map(static, (tf.einsum, tf.floor, tf.bitwise.right_shift))

    def __init__(self, traces_own: bool = True) -> None:
        self.traces_own = traces_own

    def take(self, array: tf.Tensor, indices: tf.Tensor, axis: int = 0) -> tf.Tensor:
        return tf.gather(array, indices, axis=axis)

    def weighted_sum(self, array: tf.Tensor, weights: np.ndarray) -> tf.Tensor:
        return tf.reduce_sum(array * weights, axis=-1)

    def like(self, values: Array | float, model: tf.Tensor) -> tf.Tensor:
        if not tf.is_tensor(values):
            return tf.constant(np.asarray(values).astype(model.dtype.as_numpy_dtype, copy=False))
        return tf.cast(values, model.dtype)

    def run_own(
        self, run: Function, function: Function, inputs: Sequence[tf.Tensor], results: Sequence[OwnResult]
    ) -> Sequence[tf.Tensor]:
        if tf.executing_eagerly():
            return run(function, *inputs)
        if not self.traces_own:
            outputs = tf.py_function(
                functools.partial(run, function), inputs, [model.dtype for model, _ in results]
            )
            return [
                tf.ensure_shape(output, shape) for output, (_, shape) in zip(outputs, results, strict=True)
            ]
        try:
            return run(function, *inputs)
        except tf.errors.OperatorNotAllowedInGraphError:
            # AutoGraph takes seconds over Sionna's blocks: use it only where Python branches on a tensor.
            return run(own_function(function), *inputs)
        except (NotImplementedError, AttributeError) as error:
            if "numpy" not in str(error).lower():
                raise
            raise TypeError("a function of your own that uses NumPy needs compilable=False") from error


TENSORS: ArrayBackend = TensorBackend()
pack, unpack = TENSORS.pack, TENSORS.unpack
