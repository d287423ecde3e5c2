"""The frequency response of a channel model over a resource grid, and its statistics."""

import math

import numpy as np
import tensorflow as tf

from ..core.covariance import Statistics, measure, sampled_frames
from ..core.grid import Grid
from ..core.path_sample import named_statistics
from ..core.sets import SetOnGrid
from ..ops.tensors import shape_of
from ..spec.channel import BLOCK_MODELS, LINK_MODELS
from ..spec.channel_set import ChannelSet
from . import kernels, rays
from .models import PathSource
from .sets import SetSource


class Response:
    """Draws a grid's channels at a few times, its nodes: [batch, A, transmitter, node, subcarrier]."""

    def __init__(self, grid: Grid, precision: str) -> None:
        self._grid, self._is_single, self._normalize = grid, precision == "single", grid.options.normalize
        self.source = (
            SetSource(SetOnGrid(grid), precision)
            if isinstance(grid.options.model, ChannelSet)
            else PathSource(grid.options, grid.links, len(grid.time_weights), grid.node_rate, precision)
        )
        self._frequencies = grid.frequencies.astype(np.float32 if self._is_single else float)

    def _over_band(self, gains: tf.Tensor, delays: tf.Tensor, natively: bool) -> tf.Tensor:
        angles = -2 * math.pi * delays[..., None] * self._frequencies
        phases = tf.complex(tf.cos(angles), tf.sin(angles))
        if delays.shape[:3] != [1, 1, 1]:
            return tf.matmul(gains, phases, transpose_a=True)
        if not natively:
            return tf.einsum("balpn,pf->balnf", gains, phases[0, 0, 0])
        batch, antennas, links, paths, steps = shape_of(gains)
        rows = tf.reshape(tf.linalg.matrix_transpose(gains), [batch, antennas * links * steps, 1, paths])
        return kernels.link_products(rows, phases[0, 0])

    def __call__(self, batch_size: int | tf.Tensor, natively: bool = False) -> tf.Tensor:
        gains, delays = self.source(batch_size, natively)
        nodes = gains.shape[3 if delays is None else 4]
        if delays is None:
            h = gains
        elif natively and delays.shape[:3] != [1, 1, 1]:
            h = rays.frequency_response(
                gains, delays, self._grid.options.subcarrier_spacing, self._grid.width
            )
        else:
            h = self._over_band(gains, delays, natively)
        h = tf.reshape(h, [*shape_of(gains)[:3], nodes, len(self._frequencies)])
        if self._normalize:
            weights, mixed = self._grid.over_symbols(nodes), h
            if len(weights) < weights.shape[1]:
                mixed = tf.einsum("balnf,nm->balmf", h, tf.constant(weights @ weights.T, h.dtype))
            energy = tf.reduce_mean(tf.math.real(mixed * tf.math.conj(h)), [1, 3, 4], keepdims=True)
            energy *= len(weights) / weights.shape[1]  # the mean over all symbols
            h *= tf.cast(tf.math.divide_no_nan(tf.ones_like(energy), tf.sqrt(energy)), h.dtype)
        return h

    def statistics(self) -> Statistics:
        """Measured on draws from a fixed seed."""
        grid = self._grid
        if isinstance(self.source, SetSource):
            return self.source.pool.statistics()
        if (
            self._is_single
            and grid.options.model in (*BLOCK_MODELS, *LINK_MODELS)
            and not grid.needs_same_bits
        ):
            return named_statistics(grid)
        gains, delays = self.source.sample(sampled_frames(grid.links, self.source.antennas))
        return measure(grid, np.asarray(gains), np.asarray(delays), not self.source.fixed_delays)
