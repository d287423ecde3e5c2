"""Sionna's generator as a tensor, so that a draw is a pure function that runs on any device, in any thread.

A state is three int64: Philox's counter, low word first, and its key.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

import tensorflow as tf
from sionna.phy import config as sionna_config

from .sionna_internals import overriding

T = TypeVar("T")
Step = Callable[[tf.Tensor], tuple[T, tf.Tensor]]  # from a state to a result and the next state

_turn = threading.RLock()  # so that two threads do not start from the same state
_swap = threading.RLock()  # held while Sionna's variable holds another state than its own


class TensorGenerator(tf.random.Generator):
    """Gives the numbers of a `tf.random.Generator` in this state, without a variable."""

    algorithm, _distribution_strategy = tf.random.Algorithm.PHILOX.value, None
    state: tf.Tensor = None  # type: ignore[assignment]  # in place of the base class's property

    def __init__(self, state: tf.Tensor) -> None:
        self.state = state

    def skip(self, delta: int | tf.Tensor) -> tf.Tensor:
        before = self.state
        low, high, key = tf.unstack(before, 3)
        after = low + 256 * tf.cast(delta, tf.int64)
        self.state = tf.stack([after, high + tf.cast((low < 0) & (after >= 0), tf.int64), key])
        return before


@contextlib.contextmanager
def drawing_from(state: tf.Tensor) -> Iterator[TensorGenerator]:
    """In this thread, `sionna.phy.config.tf_rng` is a generator that starts at `state`."""
    generator = TensorGenerator(state)
    with overriding(generator=generator):
        yield generator


def state_of(seed: list[int] | tf.Tensor) -> tf.Tensor:
    high, low = tf.unstack(tf.cast(seed, tf.int64) & 0xFFFFFFFF)
    if not tf.executing_eagerly():
        # Adds 0. TensorFlow would work out draws from a constant itself, and get other numbers than XLA.
        low += tf.cast(tf.raw_ops.RandomUniformInt(shape=[1], minval=0, maxval=1)[0], tf.int64)
    return tf.pad([tf.bitwise.left_shift(high, 32) | low], [[2, 0]])


def seeded(seed: list[int] | tf.Tensor) -> contextlib.AbstractContextManager[TensorGenerator]:
    """Draws start from two 32-bit integers, and leave Sionna's own generator alone."""
    return drawing_from(state_of(seed))


def draw(step: Step[T], seed: tf.Tensor | None = None, runs_eagerly: bool = False) -> T:
    """Runs `step` from a seed, or else from Sionna's generator, which it advances. Replicas draw apart.

    Args:
        runs_eagerly: the step uses `with_own_generator_at`, so no other may run beside it.
    """
    generator, replica = sionna_config.tf_rng, tf.distribute.get_replica_context()
    if seed is None and isinstance(generator, TensorGenerator):
        result, generator.state = step(generator.state)
        return result
    if replica is not None and replica.num_replicas_in_sync > 1:
        state = state_of(_fresh_seed(generator) if seed is None else seed)
        return step(state + tf.cast(replica.replica_id_in_sync_group, tf.int64) * [0, 1, 0])[0]
    if seed is not None and (not runs_eagerly or isinstance(generator, TensorGenerator)):
        return step(state_of(seed))[0]
    with _turn:
        if seed is not None:
            # A graph does not see the swap of states, so two empty skips keep its other draws out of the way.
            with tf.control_dependencies([generator.skip(0)]):
                result, state = step(state_of(seed))
            with tf.control_dependencies([state]):
                generator.skip(0)
            return result
        with _swap:
            state = generator.state.read_value()
        result, state = step(state)
        with _swap:
            generator.state.assign(state)
    return result


def _fresh_seed(generator: tf.random.Generator) -> tf.Tensor:
    if tf.__internal__.get_enclosing_xla_context() is None:
        return generator.uniform_full_int([2], tf.int32)
    # XLA cannot reach a variable on another device. Its own generator moves on with every call, but may
    # start alike in every process.
    with tf.init_scope():
        offset = generator.uniform_full_int([2], tf.int32).numpy()
    return tf.random.uniform([2], 0, tf.int32.max, tf.int32) ^ offset


@contextlib.contextmanager
def with_own_generator_at(state: tf.Tensor) -> Iterator[tf.random.Generator]:
    """Eagerly puts a state into Sionna's own generator, for code that may have kept or traced that one."""
    with _swap, overriding(generator=None):
        generator = sionna_config.tf_rng
        before = generator.state.read_value()
        generator.state.assign(state)
        try:
            yield generator
        finally:
            generator.state.assign(before)
