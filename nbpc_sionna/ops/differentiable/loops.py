"""Two ways to run state = step(index, state) with a gradient, whatever the batch size."""

from collections.abc import Callable

import tensorflow as tf

from ...core.backend import State
from ..tensors import is_continuous, like, own_function, repeat

Step = Callable[[tf.Tensor, State], State]
_Slopes = tuple[list[tf.Tensor], list[tf.Tensor]]  # to the state, and to the tensors that the step captures


def unrolled(count: int, step: Step[State], state: State) -> State:
    """For any step. The graph and its memory grow with the count."""
    for index in range(count):
        state = step(tf.constant(index), state)
    return state


def recomputed(count: int, step: Step[State], state: State) -> State:
    """For a step without variables or random numbers. It is compiled once, and only the states are kept:
    the way back runs each step again.

    XLA differentiates TensorFlow's own loop only if the batch size is known while tracing. Here it need
    not be, provided that the step takes each unknown length from a tensor's shape itself.
    """
    first = tf.nest.flatten(state)

    def flat_step(index: tf.Tensor, parts: list[tf.Tensor]) -> list[tf.Tensor]:
        return like(tf.nest.flatten(step(index, tf.nest.pack_sequence_as(state, parts))), parts)

    traced = own_function(flat_step, autograph=False).get_concrete_function(tf.constant(0), first)
    shared = [tensor for tensor in traced.captured_inputs if is_continuous(tensor)]

    @tf.custom_gradient
    def run(*_: tf.Tensor) -> tuple[list[tf.Tensor], Callable]:
        def forward(
            index: tf.Tensor, parts: list[tf.Tensor], kept: list[tf.TensorArray]
        ) -> tuple[object, ...]:
            kept = [states.write(index, part) for states, part in zip(kept, parts, strict=True)]
            return index + 1, traced(index, parts), kept

        start = tf.constant(0), first, [tf.TensorArray(part.dtype, count) for part in first]
        _, last, kept = tf.while_loop(
            lambda index, *_: index < count, forward, start, maximum_iterations=count
        )
        kept = [states.stack() for states in kept]

        def backward(done: tf.Tensor, slopes: _Slopes) -> _Slopes:
            index, (to_parts, to_shared) = count - 1 - done, slopes
            parts = like([tf.gather(states, index) for states in kept], first)
            with tf.GradientTape() as tape:
                tape.watch([parts, shared])
                outputs = flat_step(index, parts)  # see `Placed` for why not `traced`
            to_parts, more = tf.nest.map_structure(
                tf.convert_to_tensor,
                tape.gradient(outputs, [parts, shared], to_parts, unconnected_gradients="zero"),
            )
            return to_parts, list(map(tf.add, to_shared, more))

        def gradient(*upstream: tf.Tensor | None) -> list[tf.Tensor]:
            to_last = [
                tf.zeros_like(a) if b is None else tf.convert_to_tensor(b)
                for a, b in zip(last, upstream, strict=True)
            ]
            slopes = like(to_last, first), list(map(tf.zeros_like, shared))
            return list(tf.nest.flatten(repeat(count, backward, slopes)))

        return last, gradient

    final: State = tf.nest.pack_sequence_as(state, run(*first, *shared))
    return final
