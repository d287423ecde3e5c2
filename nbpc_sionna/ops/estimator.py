"""Channel estimation inside the loop: the users' soft symbols become further pilots.

After an iteration each link is fitted anew at each antenna, to its pilots and to the samples less the other
links' signals. Whatever is uncertain about those signals and its own symbols counts as noise.

- A sample that helps to guess a symbol and then to estimate the channel can lock both on a wrong sign. So it
  plays both parts only as far as noise outweighs the estimate's error. That share is the `trust`.
- Whatever the residual holds beyond the predicted power is the `excess`, which counts as noise.
- The detector takes the estimate's error as noise of one power. It really grows with the point that was
  sent, which says much about a user whose channel is hardly known. The `corrections` tell the decoder.
- While a user finds no word, later iterations try other channels that are about as likely.
"""

from typing import NamedTuple

import numpy as np
import tensorflow as tf

from ..core.pilots import PilotsAndPrior
from ..core.signal import ReceivedSignal
from ..scma.codebook import Codebook
from .mode_fit import fit_bands
from .tensors import repeat, shape_of

_PATIENCE = 3  # iterations before other channels are tried
_FIXED_FITS = 2  # after so many, the link of a fixed user is left alone
# Relative to the pilots' power: the least noise that rounding allows, and that while a profile is a guess.
_LEAST_NOISE, _ROUGH_NOISE = 1e-5, 1e-2
_CORRECTION_RANGE = 30.0  # within that of the detector's logarithms, or it would lift those that were cut off
_TINY = 1e-36


class Senders(NamedTuple):
    """What the loop knows of the users, each [user, frame]."""

    probability: tf.Tensor
    absent: tf.Tensor
    certain: tf.Tensor
    fixed: tf.Tensor
    is_stuck: tf.Tensor  # it sent, and has no word yet


class Estimate(NamedTuple):
    h: tf.Tensor  # [frame, A, J, E, K]
    err_var: tf.Tensor
    excess: tf.Tensor  # [frame, A, 1, 1, K]
    corrections: tf.Tensor  # [frame, J, E, M]
    fixed_fits: tf.Tensor  # [frame, link]


class _Symbols(NamedTuple):
    mean: tf.Tensor  # [frame, 1, J, E, K]
    variance: tf.Tensor


def _norm(values: tf.Tensor) -> tf.Tensor:
    return tf.math.real(values) ** 2 + tf.math.imag(values) ** 2


def _scaled(values: tf.Tensor, factor: tf.Tensor) -> tf.Tensor:
    return values * tf.complex(factor, tf.zeros_like(factor))


def _over_users(values: tf.Tensor) -> tf.Tensor:
    return tf.reduce_sum(values, 2, keepdims=True)


def _by_user(values: tf.Tensor) -> tf.Tensor:
    """[user, frame] with the axes of h."""
    return tf.transpose(values)[:, None, :, None, None]


class Estimator:
    """Axes are those of h throughout. `signal.no` is the noise alone, and `points` include any silence."""

    def __init__(
        self,
        book: Codebook,
        points: tf.Tensor,
        signal: ReceivedSignal,
        pilots_and_prior: PilotsAndPrior,
        absent: tf.Tensor,
    ) -> None:
        self._y, self._no = signal.y[:, :, None], signal.no[:, :, None]
        self._first, self._prior = (signal.h, signal.err_var), pilots_and_prior
        self._points, self._labels, real = points, book.order, signal.no.dtype
        self._energies = tf.constant(np.mean(np.abs(book.points) ** 2, 1)[:, None], real)
        self._present = ~_by_user(absent) & book.graph.T[:, None].astype(bool)
        self._amplitudes = tf.where(self._present, pilots_and_prior.amplitudes[..., None, None], 0)
        self._links = pilots_and_prior.pilot_modes.shape[1]
        self._graph = tf.constant(book.graph.T[:, None], real)
        self._link_of = np.arange(book.num_users) % self._links
        self._powers = tf.reduce_mean(_norm(pilots_and_prior.pilots), -1) + 1e-30

    def start(self) -> Estimate:
        count, antennas, _, codewords, resources = shape_of(self._y)
        users = len(self._link_of)
        h, err_var = (
            tf.broadcast_to(tf.where(self._present, each, 0), [count, antennas, users, codewords, resources])
            for each in self._first
        )
        excess = tf.zeros([count, antennas, 1, 1, resources], err_var.dtype)
        corrections = tf.zeros([count, users, codewords, self._labels], err_var.dtype)
        return Estimate(h, err_var, excess, corrections, tf.zeros([count, self._links], tf.int32))

    def signal(self, estimate: Estimate, probability: tf.Tensor) -> ReceivedSignal:
        """For the detector."""
        error = _over_users(estimate.err_var * self._energies * _by_user(probability))
        return ReceivedSignal(self._y[:, :, 0], estimate.h, (self._no + estimate.excess + error)[:, :, 0])

    def from_pilots(self, estimate: Estimate, running: tf.Tensor) -> Estimate:
        """With the profile that each link's pilots suggest."""

        def refit(link: tf.Tensor, estimate: Estimate) -> Estimate:
            nothing = tf.zeros_like(self._y)
            due = running[:, None] & tf.ones_like(self._powers[..., 0], tf.bool)
            size = tf.zeros_like(self._powers[..., 0])
            h, variance, rest = self._fit(link, nothing, tf.math.real(nothing), _ROUGH_NOISE, due, size, 0)
            return self._with_link(estimate, link, due, h, variance + rest)

        return repeat(self._links, refit, estimate)

    def renewed(
        self,
        estimate: Estimate,
        priors: tf.Tensor,
        messages: tf.Tensor,
        senders: Senders,
        running: tf.Tensor,
        iterations: tf.Tensor,
        is_last: tf.Tensor,
    ) -> Estimate:
        """Takes the detector's priors [user, label, codeword, frame], and such messages of each resource."""
        noise = tf.maximum(self.signal(estimate, senders.probability).no[:, :, None], _TINY)
        trust = tf.reduce_mean(self._no / noise, 1, keepdims=True)
        symbols = self._symbols(priors, messages, trust, senders.certain)

        def in_link(flags: tf.Tensor) -> tf.Tensor:
            return tf.transpose(flags if self._links > 1 else tf.reduce_any(flags, 0, keepdims=True))

        fixed_fits = tf.where(in_link(~senders.fixed & ~senders.absent), 0, estimate.fixed_fits + 1)
        due = running[:, None] & in_link(~senders.absent) & (fixed_fits <= _FIXED_FITS)
        perturbs = in_link(senders.is_stuck) & (iterations >= _PATIENCE) & ~is_last

        def refit(link: tf.Tensor, estimate: Estimate) -> Estimate:
            weighted, precision = self._read_data(estimate, symbols, trust, link)
            used = tf.reduce_max(self._graph * self._members(link), 0)
            size = tf.reduce_sum(tf.reduce_mean(trust, 3) * used, [2, 3]) / tf.reduce_sum(used)
            size, chosen = (
                tf.broadcast_to(each, tf.shape(self._powers)[:2])
                for each in (
                    tf.where(tf.gather(perturbs, [link], axis=1), size, 0),
                    tf.gather(due, [link], axis=1),
                )
            )
            h, variance, rest = self._fit(link, weighted, precision, _LEAST_NOISE, chosen, size, iterations)
            # This takes out the part of an element's own reading that is not trusted.
            share = (1 - trust) * variance
            growth = 1 / tf.maximum(1 - share * precision, 1e-3)
            h = _scaled(h - _scaled(weighted, share), growth)
            return self._with_link(estimate, link, chosen, h, (variance + rest) * growth)

        estimate = estimate._replace(excess=self._excess(estimate, symbols), fixed_fits=fixed_fits)
        estimate = repeat(self._links, refit, estimate)
        estimate = estimate._replace(excess=self._excess(estimate, symbols))
        return estimate._replace(corrections=self._corrections(estimate, symbols))

    def _members(self, link: tf.Tensor) -> tf.Tensor:
        return tf.cast(tf.equal(tf.constant(self._link_of, tf.int32), link), self._no.dtype)[:, None, None]

    def _symbols(
        self, priors: tf.Tensor, messages: tf.Tensor, trust: tf.Tensor, certain: tf.Tensor
    ) -> _Symbols:
        messages = tf.transpose(messages, [4, 1, 3, 0, 2])  # [frame, J, E, K, label]
        evidence = tf.reduce_sum(messages, 3, keepdims=True) - (1 - trust[:, 0, ..., None]) * messages
        evidence = tf.where(tf.transpose(certain)[..., None, None, None], tf.zeros_like(evidence), evidence)
        weights = tf.nn.softmax(tf.transpose(priors, [3, 0, 2, 1])[:, :, :, None] + evidence)
        points = tf.transpose(self._points, [0, 2, 1])[:, None]
        mean = tf.reduce_sum(_scaled(points, weights), -1)
        return _Symbols(mean[:, None], tf.reduce_sum(weights * _norm(points - mean[..., None]), -1)[:, None])

    def _signals(self, estimate: Estimate, x: _Symbols) -> tuple[tf.Tensor, tf.Tensor]:
        """The mean and the variance of each user's."""
        variance = _norm(estimate.h) * x.variance + estimate.err_var * (_norm(x.mean) + x.variance)
        return estimate.h * x.mean, variance

    def _excess(self, estimate: Estimate, symbols: _Symbols) -> tf.Tensor:
        mean, variance = map(_over_users, self._signals(estimate, symbols))
        return tf.maximum(tf.reduce_mean(_norm(self._y - mean) - variance - self._no, 3, keepdims=True), 0)

    def _read_data(
        self, estimate: Estimate, x: _Symbols, trust: tf.Tensor, link: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """What each sample says about the link: a value times its precision, and that precision."""
        own, (mean, variance) = self._members(link), self._signals(estimate, x)
        amplitudes = self._amplitudes * own
        rest, sent = self._y - _over_users(_scaled(mean, 1 - own)), _over_users(_scaled(x.mean, amplitudes))
        uncertainty = (_norm(estimate.h) + estimate.err_var) * x.variance
        noise = self._no + estimate.excess + _over_users(tf.where(own > 0, uncertainty, variance))
        least = _LEAST_NOISE * tf.gather(self._powers, link, axis=2)[..., None, None, None]
        weight = 1 / tf.maximum(noise, least * _over_users(amplitudes**2) + _TINY)
        # A symbol that was guessed from this sample leans towards its noise.
        bias = _over_users(_scaled(estimate.h, x.variance * amplitudes * trust))
        return _scaled(tf.math.conj(sent) * rest - bias, weight), _norm(sent) * weight

    def _fit(
        self,
        link: tf.Tensor,
        weighted: tf.Tensor,
        precision: tf.Tensor,
        least_noise: float,
        due: tf.Tensor,
        size: tf.Tensor,
        iterations: tf.Tensor | int,
    ) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        """`fit_bands` for the frames and antennas that are `due`, on the data's readings and the pilots."""
        prior, (count, antennas, _, codewords, resources) = self._prior, shape_of(self._y)
        elements, rows = codewords * resources, count * antennas
        pilots, noise, power = (
            tf.gather(each, link, axis=2) for each in (prior.pilots, prior.noise, self._powers)
        )
        at_pilots = tf.ones_like(pilots, noise.dtype) / tf.maximum(noise, least_noise * power)[..., None]
        readings = [
            tf.concat([tf.reshape(data, [rows, elements]), tf.reshape(known, [rows, pilots.shape[-1]])], 1)
            for data, known in ((weighted, _scaled(pilots, at_pilots)), (precision, at_pilots))
        ]
        at_data = tf.reshape(prior.modes, [-1, elements])
        shapes = tf.concat([at_data, tf.gather(prior.pilot_modes, link, axis=1)], 1)
        keys = 257 * iterations + 61 * (tf.range(rows) % antennas)
        of_pilots = tf.gather(tf.reshape(prior.bands[elements:], [self._links, -1]), link)
        bands = tf.concat([prior.bands[:elements], of_pilots], 0)

        def fit_row(row: tuple[tf.Tensor, ...]) -> tuple[tf.Tensor, ...]:
            skipped = row[1], row[2], row[2]  # of the right shapes
            return tuple(
                tf.cond(row[0], lambda: fit_bands(prior.spectra, shapes, bands, *row[1:]), lambda: skipped)
            )

        inputs = tf.reshape(due, [rows]), *readings, tf.reshape(size, [rows]), keys
        fitted = tf.map_fn(fit_row, inputs, fn_output_signature=(pilots.dtype, noise.dtype, noise.dtype))
        h, variance, rest = (tf.reshape(each[:, :elements], shape_of(self._y)) for each in fitted)
        return h, variance, rest

    def _with_link(
        self, estimate: Estimate, link: tf.Tensor, due: tf.Tensor, h: tf.Tensor, err_var: tf.Tensor
    ) -> Estimate:
        chosen = due[..., None, None, None] & (self._members(link) > 0)
        return estimate._replace(
            h=tf.where(chosen, _scaled(h, self._amplitudes), estimate.h),
            err_var=tf.where(chosen, err_var * self._amplitudes**2, estimate.err_var),
        )

    def _corrections(self, estimate: Estimate, symbols: _Symbols) -> tf.Tensor:
        """Each label's log-likelihood with its own point's error power, less that with the mean one."""
        mean, variance = self._signals(estimate, symbols)
        rest, others = self._y - _over_users(mean) + mean, self._no + _over_users(variance) - variance
        least = _ROUGH_NOISE * tf.gather(self._powers, self._link_of, axis=2)[..., None, None]
        others = tf.maximum(others, least * self._amplitudes**2 + _TINY)[..., None]
        error = (estimate.err_var + estimate.excess / (self._energies + 1e-9))[..., None]
        points = tf.transpose(self._points[:, : self._labels], [0, 2, 1])[:, None]
        precision = 1 / (others + error * self._energies[..., None])
        ratio = (others + error * _norm(points)) * precision
        distance = _norm(rest[..., None] - estimate.h[..., None] * points) * precision
        exact, assumed = (
            tf.maximum(logs - tf.reduce_max(logs, -1, keepdims=True), -_CORRECTION_RANGE)
            for logs in (
                -tf.reduce_sum(distance / ratio + tf.math.log(ratio), 1),
                -tf.reduce_sum(distance, 1),
            )
        )
        return tf.reduce_sum(tf.where(self._present[:, 0, ..., None], exact - assumed, 0), 3)
