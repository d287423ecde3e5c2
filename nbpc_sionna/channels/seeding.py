"""Repeatable draws from Sionna's generator."""

import contextlib
from collections.abc import Iterator

import tensorflow as tf
from sionna.phy import config as sionna_config


@contextlib.contextmanager
def seeded(seed: tf.Tensor | None) -> Iterator[None]:
    """Starts Sionna's generator from two 32-bit integers. Afterwards it goes on as if nothing was drawn."""
    if seed is None:
        yield
        return
    state = sionna_config.tf_rng.state
    before = state.read_value()
    high, low = tf.unstack(tf.cast(seed, tf.int64) & 0xFFFFFFFF)
    state.assign(tf.pad([tf.bitwise.left_shift(high, 32) | low], [[2, 0]]))  # Philox: counter 0, then the key
    try:
        yield
    finally:
        state.assign(before)
