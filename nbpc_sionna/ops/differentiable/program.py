"""Sum-product message passing over GF(q) as a list of like steps, with a gradient.

One rolled loop runs the list and another runs it backwards, so compiling takes the same short time for any
code. Each step writes a new message, so the first loop's memory is all that the second needs.
The kernels in csrc/differentiable/program.cpp do the same.
"""

import functools
from collections.abc import Callable

import numpy as np
import tensorflow as tf

from ...native import xla
from ..semiring import SumProduct
from ..tensors import fold, repeat, shape_of

FLOOR = 1e-15  # a gradient can reach the inverse of its square, which must fit single precision


class Arithmetic(SumProduct):
    _FLOOR = FLOOR


class Program:
    """A message is named by the rows of the memory that hold its q values, so indexing permutes it.

    Attributes:
        inputs: [input, value], the messages that `run` is given.
    """

    def __init__(self, q: int, num_inputs: int) -> None:
        self.inputs = np.arange(num_inputs * q, dtype=np.int32).reshape(num_inputs, q)
        self._steps, self._rows = [np.zeros((0, 4, q), np.int32)], self.inputs.size

    def add(self, *operands: np.ndarray) -> np.ndarray:
        """For messages a, b, c and d, each [count, value]: convolve(a, b · c) · d, normalised."""
        self._steps.append(np.stack(np.broadcast_arrays(*operands), axis=1))
        count, _, q = self._steps[-1].shape
        self._rows += count * q
        return np.arange(self._rows - count * q, self._rows, dtype=np.int32).reshape(count, q)

    def run(self, inputs: tf.Tensor, wanted: np.ndarray, natively: bool) -> tf.Tensor:
        """Probabilities [input, value, word] to those of the `wanted` messages, [message, value, word]."""
        steps, rows = tf.constant(np.concatenate(self._steps)), tf.constant(wanted)

        @tf.custom_gradient
        def by_definition(inputs: tf.Tensor) -> tuple[tf.Tensor, Callable]:
            outputs, memory = _forward(steps, rows, inputs)
            return outputs, lambda upstream: tf.ensure_shape(
                _backward(steps, rows, memory, tf.convert_to_tensor(upstream)), inputs.shape
            )

        @tf.custom_gradient
        def by_kernel(inputs: tf.Tensor) -> tuple[tf.Tensor, Callable]:
            def call(kernel: str, like: np.ndarray, *more: tf.Tensor) -> tf.Tensor:
                operands = [steps, rows, inputs, *map(tf.convert_to_tensor, more)]
                return xla.call({"kernel": kernel}, operands, [("float32", [*like.shape, (inputs, 2)])])[0]

            return call("run_program", wanted), functools.partial(call, "run_program_back", self.inputs)

        if natively:
            return by_kernel(inputs)
        words = shape_of(inputs)[2]  # TensorFlow cannot scatter into an empty batch
        padded = tf.pad(inputs, [[0, 0], [0, 0], [0, tf.maximum(1 - words, 0)]], constant_values=1)
        return tf.ensure_shape(by_definition(padded)[..., :words], [*wanted.shape, inputs.shape[2]])


def _compiled(function: Callable) -> Callable:
    """Only XLA is sure to update the memory in place."""
    return tf.function(functools.partial(function), jit_compile=True, autograph=False)


def _read(memory: tf.Tensor, rows: tf.Tensor) -> tf.Tensor:
    messages, q, words = shape_of(memory)
    return tf.gather(tf.reshape(memory, [messages * q, words]), rows)


@_compiled
def _forward(steps: tf.Tensor, wanted: tf.Tensor, inputs: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    arithmetic, first, count = Arithmetic(), inputs.shape[0], steps.shape[0]

    def step(index: tf.Tensor, memory: tf.Tensor) -> tf.Tensor:
        a, b, c, d = tf.unstack(_read(memory, tf.gather(steps, index)))
        message = arithmetic.normalise(arithmetic.convolve(a, b * c) * d)
        return tf.tensor_scatter_nd_update(memory, [[first + index]], message[None])

    memory = repeat(count, step, tf.pad(inputs, [[0, count], [0, 0], [0, 0]]))
    return _read(memory, wanted), memory


@_compiled
def _backward(steps: tf.Tensor, wanted: tf.Tensor, memory: tf.Tensor, upstream: tf.Tensor) -> tf.Tensor:
    convolve, count, (messages, q, words) = Arithmetic().convolve, steps.shape[0], shape_of(memory)

    def step(index: tf.Tensor, slopes: tf.Tensor) -> tf.Tensor:
        rows = tf.gather(steps, count - 1 - index)
        a, b, c, d = tf.unstack(_read(memory, rows))
        slope = tf.gather(tf.reshape(slopes, [messages, q, words]), messages - 1 - index)
        convolved = convolve(a, b * c)
        total = fold(tf.add, convolved * d, 0)
        slope = (slope - fold(tf.add, slope * (convolved * d / total), 0)) / total
        # Subtraction is addition in these fields, so the transpose of a convolution is a convolution.
        to_a, to_product = convolve(slope * d, b * c), convolve(slope * d, a)
        parts = tf.stack([to_a, to_product * c, to_product * b, slope * convolved])
        return tf.tensor_scatter_nd_add(slopes, rows[..., None], parts)

    slopes = repeat(count, step, tf.scatter_nd(wanted[..., None], upstream, [messages * q, words]))
    return tf.reshape(slopes, [messages, q, words])[: messages - count]
