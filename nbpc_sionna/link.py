"""Source, transmitter, channel and receiver as one model."""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import tensorflow as tf
from sionna.phy import config as sionna_config

from . import _checks
from .channels import make_channel
from .channels.flat import Observation, per_frame
from .channels.interference import InterferenceCheck
from .channels.ofdm import Heard, observe
from .channels.seeding import draw, drawing_from
from .codes.code import Code
from .core.pilots import PilotsAndPrior
from .layers import JIDDReceiver, Transmitter
from .layers.base import Layer, register
from .native.xla import unconverted
from .ops.placement import Placed
from .ops.tensors import TensorBackend, unpack
from .scma.codebook import Codebook
from .scma.interleaver import Interleaver
from .spec.access import MAX_TRANSMISSIONS, checked_access
from .spec.channel import ChannelOptions, resolve_channel
from .spec.receiver import ReceiverOptions, resolve_receiver

MAX_BATCH_SIZE = 1 << 20
_SUREST_PILOTS = 15.0  # as log odds; the data can overrule pilots whose model is wrong


class Batch(NamedTuple):
    """What `Link.run` returns.

    Attributes:
        bits, decoded: [batch, J, k].
        crc_ok: [batch, J], whether the word passed its checks.
        iterations: [batch].

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> batch = nb.Link(code, book).run(10, 20.0)
        >>> batch.crc_ok.shape, batch.iterations.shape
        (TensorShape([10, 6]), TensorShape([10]))
    """

    bits: tf.Tensor
    decoded: tf.Tensor
    crc_ok: tf.Tensor
    iterations: tf.Tensor


class AccessBatch(NamedTuple):
    """What a link with silent users or retransmissions gives in place of a `Batch`.

    Attributes:
        bits: [batch, J, k], zeros where not sent.
        decoded: [batch, J, k], zeros where not detected.
        crc_ok: [batch, J].
        iterations: [batch], over all transmissions.
        sent: [batch, J].
        detected: [batch, J], whether the receiver holds in the end that the user sent.
        transmissions: [batch, J], 0 for a silent user.

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> batch = nb.Link(code, book, activity=0.5).run(10, 20.0)
        >>> np.array_equal(batch.detected, batch.sent)
        True
    """

    bits: tf.Tensor
    decoded: tf.Tensor
    crc_ok: tf.Tensor
    iterations: tf.Tensor
    sent: tf.Tensor
    detected: tf.Tensor
    transmissions: tf.Tensor


@register
class Link(Layer):
    """A whole uplink: `link(batch_size, ebno_db)` returns the bits sent and decoded.

    It fits `sionna.phy.utils.sim_ber`, draws from `sionna.phy.config.tf_rng`, and has no gradient.

    Args:
        code: a `PolarCode`, `LdpcCode`, `NoCode` or `ExternalCode`.
        book: a `Codebook`.
        channel: a name, a Sionna `ChannelModel` or a `ChannelOptions`.
        receiver: "soft", "adaptive", "nsd", "isd" or a `ReceiverOptions`.
        interleaver: "symbol", "bit", "none" or an `Interleaver`.
        backend: "auto", "native" or "xla".
        ebno_includes_crc: count the CRC bits as information in Eb/N0, as the paper does.
        activity: the probability that a user has a block to send in a frame.
        activity_known: the receiver is told who sends, and need not find out.
        transmissions: the most per block. Whoever has not passed sends again, through a new draw of the
            channel, and the receiver combines all that it heard. Eb/N0 counts one transmission.
        decoder, detector, estimator, compilable: parts of your own, as in `JIDDReceiver`.

    Attributes:
        transmitter: its `Transmitter`.
        receiver_options, channel_options: its `ReceiverOptions` and `ChannelOptions`.

    Input:
        batch_size: frames.
        ebno_db: one value, or one per frame: [batch], [batch, 1], ...

    Output:
        bits and decoded, each [batch, J, k]. With an `activity` below 1 they hold only the blocks that were
        sent, and are [block, k].

    Examples:
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> bits, decoded = nb.Link(code, book, channel="rayleigh")(10, 20.0)
        >>> decoded.shape, np.array_equal(decoded, bits)
        (TensorShape([10, 6, 16]), True)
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
        activity: float = 1.0,
        activity_known: bool = False,
        transmissions: int = 1,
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
        access = checked_access(activity, activity_known, transmissions)
        self.activity, self.activity_known = float(activity), bool(activity_known)
        self.transmissions = int(transmissions)
        self._is_plain, self._senses = not access, self.activity < 1 and not self.activity_known
        self.transmitter = Transmitter(code, book, interleaver, backend, precision=self.precision)
        self.code, self.book, self.interleaver = code, book, self.transmitter.interleaver
        self.channel = make_channel(
            self.channel_options, book, self.transmitter.num_codewords, self.precision
        )
        load = (1 + (book.num_users - 1) * self.activity) / book.num_resources  # while a given user sends
        self._interference = InterferenceCheck(self.channel.leakage, load, self._energy_per_bit)
        own: dict[str, Any] = {"decoder": decoder, "detector": detector, "estimator": estimator}
        own = {name: part for name, part in own.items() if part is not None}
        own |= {} if compilable is True else {"compilable": compilable}
        self.receiver = JIDDReceiver(
            self.transmitter,
            self.receiver_options,
            backend,
            return_crc_status=True,
            return_iterations=True,
            return_activity=not self._is_plain,
            **own,
        )
        self._check_access()
        if self.channel_options.estimation == "iterative":
            if detector is not None or estimator is not None:
                raise ValueError("estimation='iterative' cannot run with a detector or estimator of your own")
            self.receiver._plan.returns_channel = self.transmissions > 1
        self.compilable = self.channel.compilable and self.receiver.compilable
        # The receiver plays no part in this, as compiling changes the noise.
        self._compiles_draws = self.channel.compilable and self.transmitter.compilable
        self._draw = Placed(self._send_from, self.backend, self._compiles_draws, "optional")
        self._draw_blocks = Placed(self._blocks_from, self.backend, self._compiles_draws, "optional")
        self._draw_channel = Placed(self._channel_from, self.backend, self._compiles_draws, "optional")
        sionna_config.tf_rng  # noqa: B018  Sionna makes its generator on first use, which must not be while tracing
        self.remember(
            code=code,
            book=book,
            channel=self.channel_options,
            receiver=self.receiver_options,
            interleaver=self.interleaver,
            backend=backend,
            ebno_includes_crc=self.ebno_includes_crc,
            **access,
            **own,
        )

    def _check_access(self) -> None:
        plan = self.receiver._plan
        if self._senses:
            plan.among("unknown")
        plan.check_transmissions(self.transmissions)

    @property
    def _energy_per_bit(self) -> float:
        bits = self.code.k + self.code.crc_length * self.ebno_includes_crc
        return self.transmitter.num_codewords * self.channel.energy_overhead / bits

    @property
    def snr_offset_db(self) -> float:
        """SNR less Eb/N0. The SNR is that of one user that sends, per resource element and antenna."""
        return -10 * math.log10(self._energy_per_bit * self.book.num_resources)

    def noise_variance(self, ebno_db: Any) -> tf.Tensor:
        """The complex noise variance `no` at an Eb/N0 in dB. Padding and pilots count as energy sent.

        Examples:
            >>> link = nb.Link(nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei"))
            >>> round(float(link.noise_variance(10.0)), 3)  # 32 codewords of energy 1 carry 16 bits
            0.2
        """
        return self._energy_per_bit * 10 ** (-self.real("ebno_db", ebno_db) / 10)

    def __call__(
        self, batch_size: Any, ebno_db: Any, training: bool | None = None
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """As in every Keras layer, `training` goes to a subclass's `call` if that takes it."""
        if training is not None and "training" in inspect.signature(self.call).parameters:
            return self.call(batch_size, ebno_db, training=training)  # type: ignore[call-arg]
        return self.call(batch_size, ebno_db)

    def call(self, batch_size: Any, ebno_db: Any) -> tuple[tf.Tensor, tf.Tensor]:
        batch = self.run(batch_size, ebno_db)
        if self.activity < 1:  # silent users must not count as right
            return tf.boolean_mask(batch.bits, batch.sent), tf.boolean_mask(batch.decoded, batch.sent)
        return batch.bits, batch.decoded

    @unconverted
    def run(self, batch_size: Any, ebno_db: Any, seed: Any = None) -> Any:
        """Like a call, but returns a `Batch` with CRC status and iterations, or an `AccessBatch`.

        Args:
            batch_size: frames.
            ebno_db: one value, or one per frame: [batch], [batch, 1], ...
            seed: two 32-bit integers. With them the batch depends on nothing but the arguments, in any
                thread, and links that differ only in receiver or back end see the same bits, channel and
                noise. Replicas draw apart. XLA has random numbers of its own, so frames change if you compile
                a link that is not `compilable` with it, or run one that is with `run_functions_eagerly`.

        Examples:
            >>> link = nb.Link(nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei"))
            >>> first, second = (link.run(10, 3.0, seed=[0, 1]) for _ in range(2))
            >>> np.array_equal(first.decoded, second.decoded)
            True
        """
        if not tf.is_tensor(batch_size):
            batch_size = _checks.integer("batch_size", batch_size, 0, MAX_BATCH_SIZE)
        if not tf.is_tensor(ebno_db):
            ebno_db = tf.constant(ebno_db, self.rdtype)
        if seed is not None:
            if not self.channel.repeatable:
                raise ValueError("seed cannot be used with a CIRDataset, whose examples are taken in turn")
            seed = tf.convert_to_tensor(seed)
            if not seed.dtype.is_integer or seed.shape != [2]:
                raise ValueError(f"seed must be two integers, got {seed.dtype.name} of shape {seed.shape}")
        no = per_frame("ebno_db", self.noise_variance(ebno_db), batch_size)
        self._interference(ebno_db)
        size, runs_eagerly = tf.cast(batch_size, tf.int32), not self.channel.traceable
        if not self._is_plain:
            return self._run_access(size, no, seed, runs_eagerly)
        bits, inputs = draw(lambda state: self._draw(state, size, no), seed, runs_eagerly)
        return Batch(bits, *self.receiver.run_compiled(*inputs))

    def _run_access(self, size: tf.Tensor, no: tf.Tensor, seed: Any, runs_eagerly: bool) -> AccessBatch:
        bits, sent, x, seeds = draw(lambda state: self._draw_blocks(state, size), seed, runs_eagerly)
        nobody, counts = tf.zeros_like(sent), tf.zeros_like(sent, tf.int32)
        batch = AccessBatch(bits, tf.zeros_like(bits), nobody, counts[:, 0], sent, nobody, counts)
        heard_so_far: Any = None
        presence = tf.zeros_like(sent, self.rdtype)
        pilots_and_prior: PilotsAndPrior | None = None
        for index in range(self.transmissions):
            sending = sent & ~batch.crc_ok
            latest, heard = draw(
                lambda state: self._draw_channel(state, x, no, sending), seeds[index], runs_eagerly
            )  # noqa: B023
            heard_so_far = (
                self.receiver.combine(heard_so_far, latest, batch.decoded, batch.crc_ok) if index else latest
            )
            pilots_and_prior = (
                pilots_and_prior.followed_by(TensorBackend(), heard.pilots_and_prior)
                if pilots_and_prior
                else heard.pilots_and_prior
            )
            activity = undecided = sending
            if self._senses:
                # A frame in which nobody has anything to send again has ended.
                undecided = ~batch.crc_ok & (tf.reduce_any(sending, 1, keepdims=True) | (index == 0))
                presence += 0 if heard.presence is None else heard.presence
                odds = math.log(self.activity / (1 - self.activity))
                prior = tf.sigmoid(odds + tf.clip_by_value(presence, -_SUREST_PILOTS, _SUREST_PILOTS))
                activity = tf.where(undecided, prior, 0)
            decoded, passed, iterations, posterior, *estimate = self.receiver.run_compiled(
                *heard_so_far, activity, *(pilots_and_prior or ())
            )
            if estimate:  # it cancels the users who passed better than that from the pilots
                heard_so_far = heard_so_far[0], estimate[0], heard_so_far[2], estimate[1]
            batch = batch._replace(
                decoded=tf.where(undecided[..., None], decoded, batch.decoded),
                crc_ok=batch.crc_ok | passed,
                iterations=batch.iterations + iterations,
                detected=tf.where(undecided, posterior > 0.5, batch.detected),
                transmissions=batch.transmissions + tf.cast(sending, tf.int32),
            )
        return batch

    def _payloads(self, batch_size: tf.Tensor) -> tf.Tensor:
        shape = [batch_size, self.book.num_users, -(-self.code.k // 32)]
        words = sionna_config.tf_rng.uniform_full_int(shape, tf.int32)
        words = tf.ensure_shape(words, [None, *shape[1:]])
        return tf.cast(unpack(words, 32)[..., : self.code.k], self.rdtype)

    def _blocks_from(self, state: tf.Tensor, batch_size: tf.Tensor) -> tuple[tuple, tf.Tensor]:
        """The bits, who sends them, their codewords, and a seed for each transmission's channel."""
        with drawing_from(state) as generator:
            bits = self._payloads(batch_size)
            chances = generator.uniform(tf.shape(bits)[:2], dtype=tf.float64)
            sent = tf.ensure_shape(chances < self.activity, bits.shape[:2])
            seeds = generator.uniform_full_int([MAX_TRANSMISSIONS, 2], tf.int32)
            bits = tf.where(sent[..., None], bits, 0)
            return (bits, sent, self.transmitter.run_compiled(bits), seeds), generator.state

    def _channel_from(
        self, state: tf.Tensor, x: tf.Tensor, no: tf.Tensor, sending: tf.Tensor
    ) -> tuple[tuple[Observation, Heard], tf.Tensor]:
        with drawing_from(state) as generator:
            x = tf.where(sending[..., None, None], x, 0)
            return observe(self.channel, x, no, sending, self.natively()), generator.state

    def _send(self, batch_size: tf.Tensor, no: tf.Tensor) -> tuple[tf.Tensor, tuple]:
        """The bits, and the receiver's inputs."""
        bits = self._payloads(batch_size)
        x = self.transmitter.run_compiled(bits)
        observation, heard = observe(self.channel, x, no, natively=self.natively())
        return bits, observation if heard.pilots_and_prior is None else (
            *observation,
            None,
            *heard.pilots_and_prior,
        )

    def _send_from(
        self, state: tf.Tensor, batch_size: tf.Tensor, no: tf.Tensor
    ) -> tuple[tuple[tf.Tensor, tuple], tf.Tensor]:
        """`_send` as a pure function, which takes the generator's state and returns the next."""
        with drawing_from(state) as generator:
            return self._send(batch_size, no), generator.state
