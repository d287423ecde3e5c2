"""A `ChannelSet` in the place of a model. Its frames pick at random, from Sionna's generator."""

import tensorflow as tf
from sionna.phy import config as sionna_config

from ..core.sets import SetOnGrid


class SetSource:
    """Gives what a `PathSource` does, or else responses [batch, A, transmitter, node, subcarrier] alone."""

    compilable = fixed_delays = False
    traceable = repeatable = named = True  # a set cannot change

    def __init__(self, pool: SetOnGrid, precision: str) -> None:
        self.pool, self.leakage, self.antennas = pool, pool.leakage, pool.gains.shape[1]
        self._dtype = tf.complex64 if precision == "single" else tf.complex128
        with tf.init_scope():
            self._gains = tf.constant(pool.gains)
            self._delays = None if pool.delays is None else tf.constant(pool.delays)

    def __call__(
        self, batch_size: int | tf.Tensor, natively: bool = False
    ) -> tuple[tf.Tensor, tf.Tensor | None]:
        picks = self._picks(batch_size)

        def picked(values: tf.Tensor, dtype: tf.DType) -> tf.Tensor:
            return tf.cast(
                tf.transpose(tf.gather(values, picks), [0, 2, 1, *range(3, len(values.shape) + 1)]), dtype
            )

        delays = None if self._delays is None else picked(self._delays, self._dtype.real_dtype)
        return picked(self._gains, self._dtype), delays

    def _picks(self, batch_size: int | tf.Tensor) -> tf.Tensor:
        """As `SetOnGrid.picks`, where each batch begins a new pass."""
        links, together = self.pool.links, self.pool.together
        count, per_frame = len(self.pool.gains) // together, links // together
        per_pass = max(count // per_frame, 1)
        keys = sionna_config.tf_rng.uniform_full_int([-(-batch_size // per_pass), count], tf.int64)
        used = tf.minimum(per_pass, tf.maximum(batch_size, 1)) * per_frame
        firsts = tf.math.top_k(keys, tf.minimum(used, count)).indices
        orders = tf.gather(firsts, tf.range(used) % count, axis=1)
        chosen = tf.reshape(orders, [-1, per_frame, 1])[:batch_size]
        picks = tf.reshape(chosen * together + tf.range(together), [batch_size, links])
        return tf.ensure_shape(picks, [tf.get_static_value(batch_size), links])

    def fingerprint(self) -> bytes:
        return b""

    def go_to(self, seed: int, frame: int, transmissions: int, is_new_point: bool) -> None:
        """A batch's seed decides its picks."""

    def distinct_channels(self, frames: int, transmissions: int) -> int | None:
        return self.pool.distinct_channels(frames, transmissions, at_random=True)
