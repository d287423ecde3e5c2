"""Sionna's channel models behind one interface: the paths from each transmitter to one receiver."""

from typing import Any, NamedTuple

import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel import CIRDataset, RayleighBlockFading, tr38901

from ..ops.tensors import shape_of
from ..options.channel import SYSTEM_MODELS, ChannelOptions
from .named import named_model
from .seeding import seeded
from .sionna_internals import overriding

_TRACEABLE = (tr38901.TDL, tr38901.CDL, RayleighBlockFading)  # and all their links have the same delays
_LINKS_AT_ONCE = 192  # times antennas; Sionna's ray models need up to a megabyte for each


class Paths(NamedTuple):
    gains: tf.Tensor  # [batch, A, transmitter, path, time step]
    delays: tf.Tensor  # [batch, A, transmitter, path], where the first three may have length 1


class PathSource:
    """Draws `links` transmitters per frame at `steps` times, `rate` per second."""

    def __init__(self, options: ChannelOptions, links: int, steps: int, rate: float, precision: str) -> None:
        self._links, self._steps, self._rate = links, steps, rate
        named = isinstance(options.model, str)
        self._model = named_model(options, links, precision) if named else options.model
        self._fixed_delays = type(self._model) in _TRACEABLE
        self._traceable = named or self._fixed_delays
        # XLA can compile the 3GPP models, but its sines make them three times slower than in a plain graph.
        self.compilable = type(self._model) is RayleighBlockFading
        self.repeatable = not isinstance(self._model, CIRDataset)
        self.antennas = options.antennas
        self._one_by_one = options.model not in SYSTEM_MODELS
        self._dtypes = (tf.complex64, tf.float32) if precision == "single" else (tf.complex128, tf.float64)
        if not named:
            self._inspect(options)

    def _inspect(self, options: ChannelOptions) -> None:
        name = type(self._model).__name__
        if not getattr(self._model, "_set_topology_called", True):
            raise ValueError(
                f"call set_topology on the {name} first, or name the channel ({name.lower()!r}) to have "
                "users dropped anew in every frame"
            )
        with seeded(tf.zeros([2], tf.int32)):
            drawn = self._model(1, self._steps, self._rate)
        if not isinstance(drawn, tuple | list) or len(drawn) < 2 or len(getattr(drawn[0], "shape", ())) != 7:
            raise TypeError(
                f"a channel model must return path gains with 7 axes and delays, as Sionna's ChannelModel "
                f"does, and {name} does not"
            )
        examples, receivers, self.antennas, senders, sender_antennas, _, steps = drawn[0].shape
        self._one_by_one = senders == 1
        for wrong, need, found in (
            (examples < 1, "at least one example", examples),
            (receivers != 1, "one receiver", receivers),
            (sender_antennas != 1, "one antenna per transmitter", sender_antennas),
            (senders not in (1, self._links), f"1 or {self._links} transmitters", senders),
            (1 < steps < self._steps, f"1 or at least {self._steps} time steps", steps),
            (options.antennas not in (1, self.antennas), f"antennas={options.antennas}", self.antennas),
        ):
            if wrong:
                raise ValueError(f"this link needs a channel model with {need}, but the {name} has {found}")
        self._steps = min(steps, self._steps)

    def __call__(self, batch_size: Any) -> Paths:
        count = batch_size * self._links if self._one_by_one else batch_size
        if self.compilable:
            gains, delays = self._draw(count)
        else:
            gains, delays = self._draw_in_chunks(count) if self._traceable else self._draw_in_python(count)

        def by_frame(values: tf.Tensor) -> tf.Tensor:
            if not self._one_by_one:
                return values
            _, antennas, _, *rest = shape_of(values)
            values = tf.reshape(values, [batch_size, self._links, antennas, *rest])
            return tf.transpose(values, [0, 2, 1, *range(3, values.shape.rank)])

        senders = 1 if self._one_by_one else self._links
        gains = by_frame(tf.ensure_shape(gains, [None, self.antennas, senders, None, self._steps]))
        if self._fixed_delays:
            return Paths(gains, tf.cast(tf.reshape(self._delays(), [1, 1, 1, -1]), delays.dtype))
        return Paths(gains, by_frame(tf.ensure_shape(delays, [None, None, senders, None])))

    def _delays(self) -> tf.Tensor:
        return (
            tf.sort(self._model.delays)
            if type(self._model) is tr38901.CDL
            else getattr(self._model, "delays", 0.0)
        )

    def _draw(self, count: Any) -> tuple[tf.Tensor, tf.Tensor]:
        with overriding(correct_doppler=True):
            gains, delays = map(tf.convert_to_tensor, self._model(count, self._steps, self._rate)[:2])
        delays = delays[:, 0, :, :, 0] if delays.shape.rank == 6 else delays[:, :1]
        return tf.cast(gains[:, 0, :, :, 0, :, : self._steps], self._dtypes[0]), tf.cast(
            delays, self._dtypes[1]
        )

    def _draw_in_chunks(self, count: Any) -> list[tf.Tensor]:
        size = max(1, _LINKS_AT_ONCE // (self.antennas * (1 if self._one_by_one else self._links)))
        chunks = tf.range(tf.maximum(-(-count // size), 1))
        draw = tf.autograph.experimental.do_not_convert(lambda _: self._draw(size))
        drawn = tf.map_fn(draw, chunks, fn_output_signature=self._dtypes, parallel_iterations=1)
        return [tf.reshape(values, [-1, *shape_of(values)[2:]])[:count] for values in drawn]

    def _draw_in_python(self, count: Any) -> tuple[tf.Tensor, tf.Tensor]:
        """Tracing would freeze a model's NumPy draws and its topology. It may also ignore the batch size."""

        def collect(count: tf.Tensor) -> list[tf.Tensor]:
            parts = [self._draw(max(int(count), 1))]
            while (missing := int(count) - sum(len(gains) for gains, _ in parts)) > 0:
                parts.append(self._draw(missing))
            return [tf.concat(values, 0)[:count] for values in zip(*parts, strict=True)]

        # The graph does not see that `collect` uses the generator, so two draws hold its place in the order.
        with tf.control_dependencies([sionna_config.tf_rng.normal([1])]):
            gains, delays = tf.py_function(collect, [count], self._dtypes)
        with tf.control_dependencies([gains]):
            sionna_config.tf_rng.normal([1])
        return gains, delays
