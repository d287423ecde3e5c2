"""The frequency response of a channel model over a resource grid, and its statistics."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import tensorflow as tf
from scipy.constants import speed_of_light
from scipy.linalg import toeplitz
from sionna.phy.channel import subcarrier_frequencies
from sionna.phy.ofdm import ResourceGrid

from ..ops.tensors import shape_of
from ..spec.channel import ChannelOptions
from . import kernels
from .models import PathSource

_TIME_TOLERANCE = 1e-4  # of the amplitude, where the channel is interpolated between OFDM symbols
_MOST_TIME_NODES = 8  # a polynomial through more would amplify rounding errors
_COVARIANCE_LINKS = 1024
# Links fall into profiles at these quantiles of their delay spread. Stretched copies of the last one stand
# for links that are too rare for the sample.
_QUANTILES, _STRETCHES = (0.15, 0.4, 0.7, 0.9, 0.98), (2, 5)


class Covariance(NamedTuple):
    """E[h[t, f] conj(h[u, g])] = time[t, u] · frequency[f, g]."""

    time: np.ndarray
    frequency: np.ndarray

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For elements numbered symbol by symbol. The two arguments broadcast."""
        (t, f), (u, g) = (np.divmod(elements, len(self.frequency)) for elements in (first, second))
        return np.asarray(self.time[t, u] * self.frequency[f, g])


def time_weights(symbols: int, turn: float) -> np.ndarray:
    """Weights [node, symbol] that give every symbol's channel from a few evenly spaced ones, if no path turns
    by more than `turn` radians per symbol. Sionna's models cost about as much again for each time step."""
    span = turn * (symbols - 1)
    if span <= _TIME_TOLERANCE:
        return np.ones([1, symbols])
    for count in range(2, min(symbols, _MOST_TIME_NODES + 1)):
        if (span / (count - 1)) ** count / (4 * count) <= _TIME_TOLERANCE:  # Lagrange's remainder
            nodes, times = (np.vander(np.linspace(-1, 1, n), count).T for n in (count, symbols))
            return np.linalg.solve(nodes, times)
    return np.eye(symbols)


class Response:
    """Draws a grid's channels at a few times, its nodes: [batch, A, transmitter, node, subcarrier]."""

    def __init__(self, options: ChannelOptions, grid: ResourceGrid) -> None:
        symbols, duration = grid.num_ofdm_symbols, grid.ofdm_symbol_duration
        turn = 2 * math.pi * options.speed / speed_of_light * options.carrier_frequency * duration
        self._weights = time_weights(symbols, turn) if isinstance(options.model, str) else np.eye(symbols)
        steps = len(self._weights)
        rate = (1 if steps == 1 else (steps - 1) / (symbols - 1)) / duration
        self.source = PathSource(options, grid.num_tx, steps, rate, grid.precision)
        self._frequencies = subcarrier_frequencies(grid.fft_size, grid.subcarrier_spacing, grid.precision)
        self._links, self._normalize = grid.num_tx, options.normalize

    def over_symbols(self, steps: int) -> np.ndarray:
        """The weights [node, symbol] that interpolate a draw with so many nodes."""
        return np.ones_like(self._weights[:1]) if steps == 1 else self._weights

    def __call__(self, batch_size: int | tf.Tensor, natively: bool = False) -> tf.Tensor:
        gains, delays = self.source(batch_size, natively)
        angles = -2 * math.pi * delays[..., None] * self._frequencies
        phases = tf.complex(tf.cos(angles), tf.sin(angles))
        if delays.shape[:3] != [1, 1, 1]:
            h = tf.matmul(gains, phases, transpose_a=True)
        elif natively:
            batch, antennas, links, paths, steps = shape_of(gains)
            rows = tf.reshape(tf.linalg.matrix_transpose(gains), [batch, antennas * links * steps, 1, paths])
            h = kernels.link_products(rows, phases[0, 0])
        else:
            h = tf.einsum("balpn,pf->balnf", gains, phases[0, 0, 0])
        h = tf.reshape(h, [*shape_of(gains)[:3], gains.shape[-1], len(self._frequencies)])
        if self._normalize:
            weights, mixed = self.over_symbols(gains.shape[-1]), h
            if len(weights) < weights.shape[1]:
                mixed = tf.einsum("balnf,nm->balmf", h, tf.constant(weights @ weights.T, h.dtype))
            energy = tf.reduce_mean(tf.math.real(mixed * tf.math.conj(h)), [1, 3, 4], keepdims=True)
            energy *= len(weights) / weights.shape[1]  # the mean over all symbols
            h *= tf.cast(tf.math.divide_no_nan(tf.ones_like(energy), tf.sqrt(energy)), h.dtype)
        return h

    def statistics(self, by_link: bool = False) -> tuple[Covariance, list[np.ndarray]]:
        """Measured on draws from a fixed seed, taking paths as uncorrelated and all transmitters as alike.

        The list holds the covariance over frequency or, `by_link` and if links have delays of their own, one
        for each kind of link, by rising delay spread.
        """
        paths = self.source.sample(-(-_COVARIANCE_LINKS // (self._links * self.source.antennas)))
        gains = np.asarray(paths.gains, complex) @ self.over_symbols(paths.gains.shape[-1])
        if self._normalize:
            energy = np.mean(np.abs(gains) ** 2, (1, 4), keepdims=True).sum(3, keepdims=True)
            gains /= np.sqrt(np.where(energy > 0, energy, 1))
        powers = np.mean(np.abs(gains) ** 2, -1) / math.prod(gains.shape[:3])
        if not 0 < powers.sum() < math.inf:
            raise ValueError("the channel cannot be estimated: the model's path gains are zero or not finite")
        delays = np.broadcast_to(paths.delays, powers.shape)
        series = gains.reshape(-1, gains.shape[-1])
        time = series.T @ series.conj()
        covariance = Covariance(time / time.diagonal().real.mean(), self._over_frequency(delays, powers))
        if not by_link or self.source.fixed_delays:
            return covariance, [covariance.frequency]
        return covariance, self._profiles(*(each.reshape(-1, each.shape[-1]) for each in (delays, powers)))

    def _over_frequency(self, delays: np.ndarray, powers: np.ndarray) -> np.ndarray:
        delays, index = np.unique(delays, return_inverse=True)
        profile = np.bincount(index.ravel(), powers.ravel())
        offsets = np.asarray(self._frequencies, float) - float(self._frequencies[0])
        return np.asarray(
            toeplitz([profile @ np.exp(-2j * np.pi * lag * delays.astype(float)) for lag in offsets])
        )

    def _profiles(self, delays: np.ndarray, powers: np.ndarray) -> list[np.ndarray]:
        """From the paths of each link, [link, path]. All have the mean power."""
        has_power = powers.sum(1) > 0
        delays, shares = delays[has_power], powers[has_power] / powers[has_power].sum(1, keepdims=True)
        order = np.argsort(np.sum(shares * delays.astype(float) ** 2, 1), kind="stable")
        cuts = [int(quantile * len(order)) for quantile in (0, *_QUANTILES, 1)]
        groups = [(order[start : max(end, start + 1)], 1) for start, end in itertools.pairwise(cuts)]
        groups += [(groups[-1][0], stretch) for stretch in _STRETCHES]
        return [
            self._over_frequency(stretch * delays[links], shares[links] * powers.sum() / len(links))
            for links, stretch in groups
        ]
