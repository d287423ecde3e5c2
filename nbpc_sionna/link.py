"""Source, transmitter, channel and receiver as one model."""

from collections.abc import Callable
from typing import Any, NamedTuple

import tensorflow as tf
from sionna.phy import config as sionna_config

from . import _checks
from .channels import make_channel
from .channels.flat import Observation, per_frame
from .channels.seeding import draw, drawing_from
from .codes.code import Code
from .layers import JIDDReceiver, Transmitter
from .layers.base import Layer, register
from .native.xla import unconverted
from .ops.placement import Placed
from .ops.tensors import unpack
from .options.channel import ChannelOptions, resolve_channel
from .options.receiver import ReceiverOptions, resolve_receiver
from .scma.codebook import Codebook
from .scma.interleaver import Interleaver

MAX_BATCH_SIZE = 1 << 20


class Batch(NamedTuple):
    bits: tf.Tensor  # [batch, J, k]
    decoded: tf.Tensor  # [batch, J, k]
    crc_ok: tf.Tensor  # [batch, J]
    iterations: tf.Tensor  # [batch]


@register
class Link(Layer):
    """A whole uplink: `link(batch_size, ebno_db)` returns the bits sent and decoded, each [batch, J, k].

    It fits `sionna.phy.utils.sim_ber`, draws from `sionna.phy.config.tf_rng`, and has no gradient.

    Args:
        code: a `PolarCode`, `LdpcCode`, `NoCode` or `ExternalCode`.
        book: a `Codebook`.
        channel: a name, a Sionna `ChannelModel` or a `ChannelOptions`.
        receiver: "soft", "nsd", "isd" or a `ReceiverOptions`.
        interleaver: "symbol", "bit", "none" or an `Interleaver`.
        backend: "auto", "native" or "xla".
        ebno_includes_crc: count the CRC bits as information in Eb/N0, as the paper does.
        decoder, detector, estimator, compilable: parts of your own, as in `JIDDReceiver`.
    """

    def __init__(
        self,
        code: Code,
        book: Codebook,
        channel: Any = "awgn",
        receiver: str | ReceiverOptions = "soft",
        interleaver: str | Interleaver = "symbol",
        backend: str = "auto",
        ebno_includes_crc: bool = False,
        *,
        decoder: Callable[..., Any] | None = None,
        detector: Callable[..., Any] | None = None,
        estimator: Callable[..., Any] | None = None,
        compilable: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(backend=backend, **kwargs)
        self.channel_options: ChannelOptions = resolve_channel(channel)
        self.receiver_options = resolve_receiver(receiver, self.channel_options.fading)
        self.ebno_includes_crc = _checks.flag("ebno_includes_crc", ebno_includes_crc)
        self.transmitter = Transmitter(code, book, interleaver, backend, precision=self.precision)
        self.code, self.book, self.interleaver = code, book, self.transmitter.interleaver
        self.channel = make_channel(
            self.channel_options, book, self.transmitter.num_codewords, self.precision
        )
        own: dict[str, Any] = {"decoder": decoder, "detector": detector, "estimator": estimator}
        own = {name: part for name, part in own.items() if part is not None}
        own |= {} if compilable is True else {"compilable": compilable}
        self.receiver = JIDDReceiver(
            self.transmitter,
            self.receiver_options,
            backend,
            return_crc_status=True,
            return_iterations=True,
            **own,
        )
        self.compilable = self.channel.compilable and self.receiver.compilable
        # The receiver plays no part in this, as compiling changes the noise.
        self._compiles_draws = self.channel.compilable and self.transmitter.compilable
        self._draw = Placed(self._send_from, self.backend, self._compiles_draws, "optional")
        sionna_config.tf_rng  # noqa: B018  Sionna makes its generator on first use, which must not be while tracing
        self.remember(
            code=code,
            book=book,
            channel=self.channel_options,
            receiver=self.receiver_options,
            interleaver=self.interleaver,
            backend=backend,
            ebno_includes_crc=self.ebno_includes_crc,
            **own,
        )

    def noise_variance(self, ebno_db: Any) -> tf.Tensor:
        """The complex noise variance `no` at an Eb/N0 in dB. Padding and pilots count as energy sent."""
        bits = self.code.k + self.code.crc_length * self.ebno_includes_crc
        energy_per_bit = self.transmitter.num_codewords * self.channel.energy_overhead / bits
        return energy_per_bit * 10 ** (-self.real("ebno_db", ebno_db) / 10)

    def __call__(self, batch_size: Any, ebno_db: Any) -> tuple[tf.Tensor, tf.Tensor]:
        return self.call(batch_size, ebno_db)

    def call(self, batch_size: Any, ebno_db: Any) -> tuple[tf.Tensor, tf.Tensor]:
        batch = self.run(batch_size, ebno_db)
        return batch.bits, batch.decoded

    @unconverted
    def run(self, batch_size: Any, ebno_db: Any, seed: Any = None) -> Batch:
        """Like a call, but also returns CRC status and iterations.

        Args:
            batch_size: frames.
            ebno_db: one value, or one per frame: [batch], [batch, 1], ...
            seed: two 32-bit integers. With them the batch depends on nothing but the arguments, in any
                thread, and links that differ only in receiver or back end see the same bits, channel and
                noise. Replicas draw apart. XLA has random numbers of its own, so frames change if you compile
                a link that is not `compilable` with it, or run one that is with `run_functions_eagerly`.
        """
        if not tf.is_tensor(batch_size):
            batch_size = _checks.integer("batch_size", batch_size, 0, MAX_BATCH_SIZE)
        if not tf.is_tensor(ebno_db):
            ebno_db = tf.constant(ebno_db, self.rdtype)
        if seed is not None:
            if not self.channel.repeatable:
                raise ValueError("seed cannot be used with a CIRDataset, which draws in an order of its own")
            seed = tf.convert_to_tensor(seed)
            if not seed.dtype.is_integer or seed.shape != [2]:
                raise ValueError(f"seed must be two integers, got {seed.dtype.name} of shape {seed.shape}")
        no = per_frame("ebno_db", self.noise_variance(ebno_db), batch_size)
        size, lends = tf.cast(batch_size, tf.int32), not self.channel.traceable
        bits, observation = draw(lambda state: self._draw(state, size, no), seed, lends)
        return Batch(bits, *self.receiver.run_compiled(*observation))

    def _send(self, batch_size: tf.Tensor, no: tf.Tensor) -> tuple[tf.Tensor, Observation]:
        shape = [batch_size, self.book.num_users, -(-self.code.k // 32)]
        words = sionna_config.tf_rng.uniform_full_int(shape, tf.int32)
        words = tf.ensure_shape(words, [None, *shape[1:]])
        bits = tf.cast(unpack(words, 32)[..., : self.code.k], self.rdtype)
        return bits, self.channel(self.transmitter.run_compiled(bits), no)

    def _send_from(
        self, state: tf.Tensor, batch_size: tf.Tensor, no: tf.Tensor
    ) -> tuple[tuple[tf.Tensor, Observation], tf.Tensor]:
        """`_send` as a pure function, which takes the generator's state and returns the next."""
        with drawing_from(state) as generator:
            return self._send(batch_size, no), generator.state
