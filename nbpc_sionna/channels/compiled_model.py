"""A Sionna model compiled by XLA, with the random numbers that it has in a plain graph.

A call of UMi has two thousand small operations, and starting them takes longer than their work. XLA fuses
them, but would draw other numbers from the same seed. So a kernel draws all of a call's numbers ahead.
"""

import threading
from collections.abc import Callable, Sequence

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from ..native import xla
from ..ops.tensors import own_function
from .seeding import TensorGenerator
from .sionna_internals import overriding

Shape = Sequence[int | tf.Tensor] | tf.Tensor
_UNIFORM, _NORMAL, _WORDS = range(3)  # as in csrc/channels/draws.cpp


class _Replay(TensorGenerator):
    """Scales what `numbers(kind, shape)` gives, as a generator scales its own."""

    def __init__(self, numbers: Callable[[int, Shape], tf.Tensor]) -> None:
        self._numbers = numbers

    def uniform(
        self, shape: Shape, minval: float = 0, maxval: float = 1, dtype: tf.DType = tf.float32
    ) -> tf.Tensor:
        if dtype.is_integer:
            words = tf.cast(self._numbers(_WORDS, shape), tf.int64) & 0xFFFFFFFF
            return minval + tf.cast(words % (maxval - minval), dtype)
        low, high = (tf.convert_to_tensor(each, dtype) for each in (minval, maxval))
        return self._numbers(_UNIFORM, shape) * (high - low) + low

    def normal(
        self, shape: Shape, mean: float = 0.0, stddev: float = 1.0, dtype: tf.DType = tf.float32
    ) -> tf.Tensor:
        return self._numbers(_NORMAL, shape) * stddev + mean


class CompiledModel:
    """For a `model` in single precision, which always takes the same draws from Sionna's generator."""

    def __init__(self, model: Callable[[], Sequence[tf.Tensor]]) -> None:
        self._model, self._draws = model, list[tuple[int, int]]()
        self._first_call = threading.Lock()
        self._run = own_function(self._from_state, jit_compile=xla.failure() is None, autograph=False)

    def _note(self, kind: int, shape: Shape) -> tf.Tensor:
        self._draws.append((kind, int(np.asarray(shape).prod())))
        return tf.ones(shape, tf.int32) if kind == _WORDS else tf.random.stateless_uniform(shape, [0, 0])

    def _from_state(self, state: tf.Tensor) -> Sequence[tf.Tensor]:
        results = [("int32" if kind == _WORDS else "float32", [count]) for kind, count in self._draws]
        drawn = iter(xla.call({"kernel": "draws"}, [state, np.array(self._draws)], results))
        with overriding(generator=_Replay(lambda _, shape: tf.reshape(next(drawn), shape))):
            return self._model()

    def __call__(self) -> Sequence[tf.Tensor]:
        with self._first_call, tf.init_scope(), overriding(generator=_Replay(self._note)):
            if not self._draws:
                self._model()
        state = sionna_config.tf_rng.skip(sum(count for _, count in self._draws))
        with tf.device(xla.CPU):
            return self._run(tf.bitcast(state, tf.int32))  # type: ignore[no-any-return]
