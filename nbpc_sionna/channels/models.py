"""Sionna's channel models behind one interface: the paths from each transmitter to one receiver."""

import copy
import functools
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config
from sionna.phy.channel import CIRDataset, RayleighBlockFading, tr38901

from ..core.examples import DistinctLinks, digests, independent_frames
from ..core.interference import measured_leakage, named_leakage
from ..ops.tensors import shape_of
from ..spec.channel import SYSTEM_MODELS, ChannelOptions
from . import eager_models, kernels
from .compiled_model import CompiledModel
from .examples import NumberedExamples, stacked
from .fading import faded
from .live import live
from .named import named_model
from .noise import complex_normal
from .seeding import draw, drawing_from, seeded, state_of, with_own_generator_at
from .sionna_internals import keep_loop_constants, one_pass, overriding

_TRACEABLE = (tr38901.TDL, tr38901.CDL, RayleighBlockFading)  # and all their links have the same delays
_LINKS_AT_ONCE = 192  # times antennas; Sionna's ray models need up to a megabyte for each
_UNIT_GAIN_WITHIN_DB = 10


class Paths(NamedTuple):
    gains: tf.Tensor  # [batch, A, transmitter, path, time step]
    delays: tf.Tensor  # [batch, A, transmitter, path], where the first three may have length 1


class PathSource:
    """Draws `links` transmitters per frame at `steps` times, `rate` per second.

    Attributes:
        leakage: the power that would reach other subcarriers for each unit that is sent.
    """

    def __init__(self, options: ChannelOptions, links: int, steps: int, rate: float, precision: str) -> None:
        self._options, self._links, self._steps, self._rate = options, links, steps, rate
        self._precision = precision
        self.named = named = isinstance(options.model, str)
        self._model = named_model(options, links, precision) if named else options.model
        self.fixed_delays = type(self._model) in _TRACEABLE
        self.traceable = named or self.fixed_delays
        # XLA can compile the 3GPP models, but its sines make them three times slower than in a plain graph.
        self.compilable = type(self._model) is RayleighBlockFading
        self.repeatable = not isinstance(self._model, CIRDataset)
        self.antennas = options.antennas
        self._one_by_one = options.model not in SYSTEM_MODELS
        self._dtypes = (tf.complex64, tf.float32) if precision == "single" else (tf.complex128, tf.float64)
        self._dataset: NumberedExamples | None = None
        self._drops = 0  # of a topology that the user has set
        self._met: DistinctLinks | None = None  # what an eager model gave to a campaign's latest point
        self._compiled: CompiledModel | None = None
        if options.model in SYSTEM_MODELS:
            self._compiled = CompiledModel(functools.partial(self._draw, self._chunk_size, natively=True))
        self.leakage = named_leakage(options)
        if not named:
            self._measure(self._inspect(options))

    def _inspect(self, options: ChannelOptions) -> np.ndarray:
        """Checks a user's model, and returns the gains that it drew."""
        name = type(self._model).__name__
        try:
            with with_own_generator_at(state_of([0, 0])):
                drawn = self._model(1, self._steps, self._rate)
        except (AttributeError, ValueError) as error:
            if not isinstance(self._model, tr38901.SystemLevelChannel):
                raise
            raise ValueError(
                f"call set_topology on the {name} first, or name the channel ({name.lower()!r}) to have "
                "users dropped anew in every frame"
            ) from error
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
        self._sizes = self._sizes_of(drawn[0])
        if isinstance(self._model, tr38901.SystemLevelChannel):
            self._drops = examples
        if not self.repeatable:
            read, dtype = functools.partial(one_pass, self._model), self._dtypes[0].as_numpy_dtype
            with with_own_generator_at(state_of([0, 0])):
                self._dataset = NumberedExamples(read, self._links // senders, dtype)
        return np.asarray(drawn[0])

    def _measure(self, gains: np.ndarray) -> None:
        """The mean gain of a user's model and how fast it changes, from more `gains` if it can give them."""
        if self._dataset:
            gains = self._from_dataset(self._chunk_size)[0]
        elif not self._drops and (len(gains) == 1 or self._steps == 1):
            count = self._chunk_size if self.traceable else min(self._chunk_size, 16)
            with with_own_generator_at(state_of([0, 0])), overriding(correct_doppler=True):
                gains = np.asarray(self._model(count, max(self._steps, 2), self._rate)[0])
        gains = gains.astype(complex)
        power = 1.0 if self._options.normalize else float(np.mean(np.sum(np.abs(gains) ** 2, -2)))
        self.leakage = power * measured_leakage(gains, self._rate / self._options.subcarrier_spacing)
        if 0 < power < math.inf and abs(gain_db := 10 * math.log10(power)) > _UNIT_GAIN_WITHIN_DB:
            warnings.warn(
                f"this {type(self._model).__name__} has a mean gain of about {gain_db:.0f} dB, but Eb/N0 "
                "assumes 0 dB. To take path loss out, give the link ChannelOptions(model, normalize=True), "
                "or scale the gains.",
                stacklevel=2,
            )

    def resampled(self, steps: int, rate: float) -> "PathSource | None":
        """The same model at other times, or None if it has time steps of its own."""
        if self.named:
            return PathSource(self._options, self._links, steps, rate, self._precision)
        with with_own_generator_at(state_of([0, 0])):
            if self._dataset or self._model(1, steps, rate)[0].shape[-1] != steps:
                return None
        other = copy.copy(self)
        vars(other).update(_steps=steps, _rate=rate)
        return other

    def _from_dataset(self, count: int) -> list[np.ndarray]:
        """Up to so many of the examples that are held, from all over them."""
        held = self._dataset.held if self._dataset else []
        return stacked([held[index] for index in np.random.default_rng(0).permutation(len(held))[:count]])

    def go_to(self, seed: int, frame: int, transmissions: int, is_new_point: bool) -> None:
        """A campaign's next batch starts at this frame."""
        if self._dataset:
            self._dataset.go_to(seed, frame, transmissions)
        elif is_new_point and not self.traceable:
            self._met = DistinctLinks()

    def distinct_channels(self, frames: int, transmissions: int) -> int | None:
        """How many frames with no example in common a point's first `frames` could have been.

        None if the model has no finite set of examples as far as can be seen, or if it is a single channel.
        """
        met = self._dataset.distinct if self._dataset else self._met
        if self._drops > 1:  # frames choose among them at random
            links = self._drops * self._sizes[2]
            count = -links * math.expm1(-frames * transmissions * self._links / links)
        elif met and (self._dataset or met.has_repeats) and met.count > self._sizes[2]:
            count = met.count
        else:
            return None
        return independent_frames(count, self._links * transmissions, frames)

    def _sizes_of(self, gains: tf.Tensor | None) -> list[int]:
        """Receivers, their antennas, transmitters and theirs."""
        if type(self._model) is RayleighBlockFading:
            return [self._model.num_rx, self._model.num_rx_ant, self._model.num_tx, self._model.num_tx_ant]
        return self._sizes if gains is None else list(gains.shape[1:5])

    def _refuse_other_sizes(self, gains: tf.Tensor | None = None) -> None:
        if (sizes := self._sizes_of(gains)) != self._sizes:
            raise ValueError(
                f"the channel model's [num_rx, num_rx_ant, num_tx, num_tx_ant] changed from {self._sizes} to "
                f"{sizes}: make a new Link"
            )

    def fingerprint(self) -> bytes:
        """Changes when a user's model does, and with every call if it has random numbers of its own."""
        if self.fixed_delays:
            return np.asarray(self._delays()).tobytes()
        with with_own_generator_at(state_of([0, 0])):
            return b"".join(np.asarray(values).tobytes() for values in self._draw(1))

    def sample(self, frames: int) -> Paths:
        """About so many frames' paths from a fixed seed, for statistics. A user's examples count alike."""
        count = frames * self._links if self._one_by_one else frames
        if self.traceable:
            with seeded([0, 1]):
                return self(frames)
        if self._dataset:
            return Paths(*self._select(*self._from_dataset(4 * count)))
        with with_own_generator_at(state_of([0, 1])) as generator:
            generator.skip(1)
            return Paths(*eager_models.joined(eager_models.at_least(count, self._draw)))

    def __call__(self, batch_size: int | tf.Tensor, natively: bool = False) -> Paths:
        if natively and self.named and type(self._model) is tr38901.TDL:
            shape = [batch_size, self.antennas, self._links, self._steps]
            doppler = self._options.largest_shift / self._rate
            gains = kernels.tdl_gains(self._model, shape, doppler, self._chunk_size)
            return Paths(faded(self._options, gains), tf.reshape(self._delays(), [1, 1, 1, -1]))
        count = batch_size * self._links if self._one_by_one else batch_size
        if self.compilable:
            gains, delays = self._draw(count)
        else:
            draw_from = self._draw_in_chunks if self.traceable else self._draw_in_python
            gains, delays = draw(lambda state: draw_from(state, count, natively))

        def by_frame(values: tf.Tensor) -> tf.Tensor:
            if not self._one_by_one:
                return values
            _, antennas, _, *rest = shape_of(values)
            values = tf.reshape(values, [batch_size, self._links, antennas, *rest])
            return tf.transpose(values, [0, 2, 1, *range(3, values.shape.rank)])

        senders = 1 if self._one_by_one else self._links
        gains = by_frame(tf.ensure_shape(gains, [None, self.antennas, senders, None, self._steps]))
        gains = faded(self._options, gains)
        if self.fixed_delays:
            shared = self._delays() if self.named else live(self._delays)
            return Paths(gains, tf.cast(tf.reshape(shared, [1, 1, 1, -1]), delays.dtype))
        return Paths(gains, by_frame(tf.ensure_shape(delays, [None, None, senders, None])))

    def _delays(self) -> tf.Tensor:
        """Of a traceable model. They are all that its setters can change."""
        if not self.named:
            self._refuse_other_sizes()
        delays: Any = getattr(self._model, "delays", 0.0)
        return tf.sort(delays) if type(self._model) is tr38901.CDL else delays

    def _select(self, gains: tf.Tensor, delays: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        gains, delays = tf.convert_to_tensor(gains), tf.convert_to_tensor(delays)
        gains = gains[:, 0, :, :, 0, :, : self._steps]
        delays = delays[:, 0, :, :, 0] if delays.shape.rank == 6 else delays[:, :1]
        return tf.cast(gains, self._dtypes[0]), tf.cast(delays, self._dtypes[1])

    def _draw(self, count: int | tf.Tensor, natively: bool = False) -> tuple[tf.Tensor, tf.Tensor]:
        if type(self._model) is RayleighBlockFading:  # its own numbers, with their whole tails
            gains = complex_normal([count, *self._sizes_of(None), 1, 1], self._model.cdtype, False)
            delays = tf.zeros([count, 1, self._model.num_tx, 1])
            return self._select(tf.tile(gains, [1] * 6 + [self._steps]), delays)
        with overriding(correct_doppler=True, separate_users=self._links > 1, natively=natively):
            gains, delays = self._model(count, self._steps, self._rate)[:2]
        if not self.traceable:
            self._refuse_other_sizes(gains)
        return self._select(gains, delays)

    @property
    def _chunk_size(self) -> int:
        return max(1, _LINKS_AT_ONCE // (self.antennas * (1 if self._one_by_one else self._links)))

    def _draw_in_chunks(
        self, state: tf.Tensor, count: int | tf.Tensor, natively: bool
    ) -> tuple[list[tf.Tensor], tf.Tensor]:
        size = self._chunk_size
        chunks = tf.maximum(-(-count // size), 1)

        def add(index: tf.Tensor, state: tf.Tensor, arrays: list[tf.TensorArray]) -> tuple[object, ...]:
            with drawing_from(state) as generator:
                drawn = self._compiled() if natively and self._compiled else self._draw(size, natively)
            return index + 1, generator.state, [a.write(index, v) for a, v in zip(arrays, drawn, strict=True)]

        arrays = [tf.TensorArray(dtype, chunks) for dtype in self._dtypes]
        _, state, arrays = tf.while_loop(
            lambda index, *_: index < chunks,
            add,
            (0, state, arrays),
            parallel_iterations=1,
            maximum_iterations=chunks,
        )
        if not tf.executing_eagerly():
            keep_loop_constants()
        stacks = (array.stack() for array in arrays)
        return [tf.reshape(values, [-1, *shape_of(values)[2:]])[:count] for values in stacks], state

    def _take(self, count: int, natively: bool) -> eager_models.Examples:
        if self._dataset:
            frames = max(count * self._sizes[2] // self._links, 1)
            examples = self._dataset.take(frames, lambda: int(sionna_config.tf_rng.uniform_full_int([])))
            return [values[:count] for values in self._select(*stacked(examples))]
        taken = eager_models.take(count, functools.partial(self._draw, natively=natively))
        if self._met and count:
            self._met.add(digests(np.asarray(taken[0])))
        return taken

    def _draw_in_python(
        self, state: tf.Tensor, count: int | tf.Tensor, natively: bool
    ) -> tuple[list[tf.Tensor], tf.Tensor]:
        """Tracing would freeze a model's NumPy draws and its topology."""

        def collect(state: tf.Tensor, count: tf.Tensor) -> list[tf.Tensor]:
            with with_own_generator_at(state) as generator:
                generator.skip(1)  # with the one below, part of what a seed means
                taken = self._take(int(count), natively)
                generator.skip(1)
                return [*taken, generator.state.read_value()]

        *drawn, state = tf.py_function(collect, [state, count], [*self._dtypes, tf.int64])
        return drawn, tf.ensure_shape(state, [3])
