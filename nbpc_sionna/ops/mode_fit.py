"""The Wiener filter for one link at one antenna, as a weighted fit of the channel's modes."""

import math
from typing import NamedTuple

import tensorflow as tf

from .tensors import repeat

_LEAST_SNR = 0.2  # a mode that all readings together would show more weakly is left out
_PHASES = 1021


class _Posterior(NamedTuple):
    """With D the modes' deviations and G their weighted products, I + D·G·D = L·L^H."""

    deviations: tf.Tensor
    factor: tf.Tensor  # L
    mean: tf.Tensor  # L^-1·D·matches
    evidence: tf.Tensor
    unexplained: tf.Tensor


def fit_modes(
    spectra: tf.Tensor,
    shapes: tf.Tensor,
    weighted: tf.Tensor,
    precision: tf.Tensor,
    size: tf.Tensor,
    key: tf.Tensor,
) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    """The channel at each element, its variance, and the power of the modes that were left out.

    It takes the first profile that explains the readings no worse than the next.

    Args:
        spectra, shapes: [profile, mode + 1] and [mode, element].
        weighted, precision: what each element says about the channel: a precision, and that times the value.
        size, key: move the estimate by `size` standard deviations along each axis, in the direction `key`.
    """
    given, count = (weighted.dtype, precision.dtype), shapes.shape[0]
    spectra, total, size = (tf.cast(each, tf.float64) for each in (spectra, tf.reduce_sum(precision), size))
    shapes, weighted, precision = (tf.cast(each, tf.complex128) for each in (shapes, weighted, precision))
    products = tf.matmul(tf.math.conj(shapes) * precision, shapes, transpose_b=True)
    matches = tf.matmul(tf.math.conj(shapes), weighted[:, None])

    def factorised(spectrum: tf.Tensor) -> _Posterior:
        powers = tf.where(spectrum[:-1] * total > _LEAST_SNR, spectrum[:-1], 0)
        deviations = tf.cast(tf.sqrt(powers), tf.complex128)[:, None]
        factor = tf.linalg.cholesky(
            tf.eye(count, dtype=tf.complex128) + deviations * products * deviations[:, 0]
        )
        mean = tf.linalg.triangular_solve(factor, deviations * matches)[:, 0]
        evidence = tf.reduce_sum(tf.abs(mean) ** 2 - 2 * tf.math.log(tf.abs(tf.linalg.diag_part(factor))))
        return _Posterior(
            deviations, factor, mean, evidence, tf.reduce_sum(spectrum[:-1] - powers) + spectrum[-1]
        )

    def climb(index: tf.Tensor, state: tuple[_Posterior, tf.Tensor]) -> tuple[_Posterior, tf.Tensor]:
        wider = factorised(tf.gather(spectra, index + 1))
        better = wider.evidence > state[0].evidence
        return _Posterior(*(tf.where(better, *pair) for pair in zip(wider, state[0], strict=True))), better

    best = factorised(spectra[0])
    if spectra.shape[0] > 1:
        best = repeat(spectra.shape[0] - 1, climb, (best, tf.constant(True)), lambda state: state[1])[0]
    angles = 2 * math.pi / _PHASES * tf.cast(((key + tf.range(count)) % _PHASES) ** 2 % _PHASES, tf.float64)
    mean = best.mean + tf.complex(size * tf.cos(angles), size * tf.sin(angles))
    solved = tf.linalg.triangular_solve(tf.math.conj(best.factor), best.deviations * shapes)
    channel, variance = tf.matmul(mean[None], solved)[0], tf.reduce_sum(tf.abs(solved) ** 2, 0)
    return tf.cast(channel, given[0]), tf.cast(variance, given[1]), tf.cast(best.unexplained, given[1])


def fit_bands(
    spectra: tf.Tensor,
    shapes: tf.Tensor,
    bands: tf.Tensor,
    weighted: tf.Tensor,
    precision: tf.Tensor,
    size: tf.Tensor,
    key: tf.Tensor,
) -> tuple[tf.Tensor, ...]:
    """`fit_modes` for the elements of each band apart. All three results are for each element."""

    def fit(band: tf.Tensor, fitted: tuple[tf.Tensor, ...]) -> tuple[tf.Tensor, tuple[tf.Tensor, ...]]:
        within = tf.equal(bands, band)
        values, precisions = (tf.where(within, each, tf.zeros_like(each)) for each in (weighted, precision))
        pairs = zip(fit_modes(spectra, shapes, values, precisions, size, key), fitted, strict=True)
        return band + 1, tuple(tf.ensure_shape(tf.where(within, new, old), old.shape) for new, old in pairs)

    last = tf.reduce_max(bands)
    return tuple(tf.while_loop(lambda band, _: band <= last, fit, (0, (weighted, precision, precision)))[1])
