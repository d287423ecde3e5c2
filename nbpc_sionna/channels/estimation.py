"""Channel estimation from orthogonal pilots, with the tables of `core.estimation`."""

import numpy as np
import tensorflow as tf

from ..core.estimation import EstimatorTables
from ..ops.tensors import shape_of


def estimate(tables: EstimatorTables, observed: tf.Tensor, noise: tf.Tensor) -> list[tf.Tensor]:
    """`observed` [batch, A, link, pilot] has the variance `noise` [batch or 1, link].

    Returns the estimate [batch, A, link, E·K], its error variance [batch or 1, link, E·K], and the
    log-likelihood ratio of sent to silent [batch, link].
    """
    batch, antennas, links, pilots = shape_of(observed)
    filters, lines, shapes = tables.filters, tables.interpolation, tf.convert_to_tensor(tables.shapes)
    flat, starts = tf.reshape(observed, [batch, antennas, links * pilots]), pilots * np.arange(links)
    span, sources = filters.weights.shape[-1], np.zeros([links, tables.sizes[0]], np.int32)
    presence, parts, powers, taken = 0.0, [], [], 0
    for kind in range(filters.strengths.shape[0]):
        owners, windows = np.nonzero(filters.windows[..., 0] == kind)
        in_window = tf.gather(flat, starts[owners, None] + filters.members[owners, windows], axis=2)
        modes = tf.einsum("bawp,pm->bawm", in_window, tf.convert_to_tensor(filters.to_modes[kind]))
        level = tf.gather(tf.maximum(noise, tables.least_noise), owners, axis=1)[:, None, :, None]
        gains, ratios = 1 / (level + filters.strengths[kind]), filters.strengths[kind] / level
        evidence = tf.reduce_sum(tf.abs(modes) ** 2 * gains * ratios - tf.math.log1p(ratios), [1, 3])
        presence += tf.reduce_sum(tf.where(owners[:, None] == np.arange(links), evidence[..., None], 0), 1)
        if lines is None:
            weights = tf.convert_to_tensor(filters.weights[kind])
            rows = tf.einsum("bawm,mrc->barwc", modes * tf.cast(gains, modes.dtype), weights)
            squares = tf.abs(tf.einsum("rt,mrc->mtc", shapes, weights)) ** 2
            parts.append(rows)
            powers.append(tf.einsum("bwm,mtc->btwc", gains[:, 0], squares))
            for owner, (_, column, start, count) in zip(
                owners, filters.windows[owners, windows], strict=True
            ):
                sources[owner, start : start + count] = taken + column + np.arange(count)
                taken += span

    def joined(values: list[tf.Tensor]) -> tf.Tensor:
        """[..., window, column] to [..., link, subcarrier]."""
        whole = tf.concat(values, -2)
        return tf.gather(tf.reshape(whole, [*shape_of(whole)[:-2], taken]), sources, axis=-1)

    def at_elements(values: tf.Tensor) -> tf.Tensor:
        """From [..., symbol, subcarrier]."""
        *leading, symbols, width = shape_of(values)
        return tf.gather(tf.reshape(values, [*leading, symbols * width]), tables.elements, axis=-1)

    if lines is None:
        rows = tf.transpose(joined(parts), [0, 1, 3, 2, 4])
        variance = tf.maximum(tables.power - at_elements(tf.transpose(joined(powers), [0, 2, 1, 3])), 0)
    else:
        first, second = tf.unstack(
            tf.gather(flat, starts[:, None, None, None] + lines.neighbours, axis=2), axis=-1
        )
        rows = first + (second - first) * tf.cast(lines.fractions, first.dtype)
        variance = noise[..., None] * lines.noise_gains + lines.errors
    share = pilots / filters.members[0].size  # windows overlap
    return [at_elements(tf.einsum("rt,balrf->baltf", shapes, rows)), variance, share * presence]
