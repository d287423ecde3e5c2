"""Detection by expectation propagation (EP), linear in the labels and in the users of a resource.

Each user's signal on a resource and antenna is stood in for by a Gaussian, which the resource cancels from
the others. The Gaussians have a full 2 x 2 covariance over real and imaginary part, because an SCMA
constellation is often close to a line.
"""

from typing import NamedTuple

import tensorflow as tf

from ..semiring import SumProduct
from .message_passing import MessagePassing, State

# A user's belief can be broader than the resource's own message, and dividing that message out would then
# leave a negative variance. So only as much is divided out as keeps its share of the precision below this.
_LARGEST_SHARE = 0.7


class Gaussian(NamedTuple):
    """A vector and a symmetric matrix: mean and covariance, or their natural form."""

    x: tf.Tensor
    y: tf.Tensor
    xx: tf.Tensor
    xy: tf.Tensor
    yy: tf.Tensor

    def turned(self, re: tf.Tensor, im: tf.Tensor) -> "Gaussian":
        """As seen through multiplication by re + i·im."""
        x, y, xx, xy, yy = self
        rr, ii, ri = re * re, im * im, re * im
        return Gaussian(
            re * x - im * y,
            im * x + re * y,
            rr * xx - 2 * ri * xy + ii * yy,
            ri * (xx - yy) + (rr - ii) * xy,
            ii * xx + 2 * ri * xy + rr * yy,
        )


class ExpectationPropagation(MessagePassing):
    """The state also holds the resources' messages in natural form, each shaped like the channel gains."""

    def start(self) -> State:
        return (*super().start(), *[tf.zeros_like(tf.math.real(self.h))] * 5)

    def answer(self, to_resources: tf.Tensor, state: State) -> State:
        re, im = tf.math.real(self.h), tf.math.imag(self.h)
        x, y = tf.math.real(self.points)[..., None, None], tf.math.imag(self.points)[..., None, None]
        belief = _moments(tf.nn.softmax(to_resources + state[0], axis=2), x, y)
        signals = _divide(belief, Gaussian(*state[1:])).turned(re, im)
        factors = _cancel_others(self.y[:, None], signals).turned(re, -im)
        f = Gaussian(*(tf.reduce_sum(part, 2, keepdims=True) for part in factors))
        logs = f.x * x + f.y * y - f.xx * (x * x / 2) - f.xy * (x * y) - f.yy * (y * y / 2)
        return (SumProduct().normalise_logs(logs, axis=2), *factors)


def _moments(weights: tf.Tensor, x: tf.Tensor, y: tf.Tensor) -> Gaussian:
    def mean(values: tf.Tensor) -> tf.Tensor:
        return tf.reduce_sum(weights * values, 2, keepdims=True)

    dx, dy = x - mean(x), y - mean(y)
    return Gaussian(mean(x), mean(y), mean(dx * dx), mean(dx * dy), mean(dy * dy))


def _divide(p: Gaussian, f: Gaussian) -> Gaussian:
    """The moments `p` without the natural form `f`. No covariance is inverted, as it may be singular."""
    trace = p.xx * f.xx + 2 * p.xy * f.xy + p.yy * f.yy
    share = _LARGEST_SHARE / tf.maximum(trace, _LARGEST_SHARE)
    a, b = 1 - share * (p.xx * f.xx + p.xy * f.xy), -share * (p.xx * f.xy + p.xy * f.yy)
    c, d = -share * (p.xy * f.xx + p.yy * f.xy), 1 - share * (p.xy * f.xy + p.yy * f.yy)
    inverse = 1 / tf.maximum(a * d - b * c, 1 - _LARGEST_SHARE)
    x, y = p.x - share * (p.xx * f.x + p.xy * f.y), p.y - share * (p.xy * f.x + p.yy * f.y)
    parts = d * x - b * y, a * y - c * x, d * p.xx - b * p.xy, d * p.xy - b * p.yy, a * p.yy - c * p.xy
    return Gaussian(*(inverse * part for part in parts))


def _cancel_others(samples: tf.Tensor, signals: Gaussian) -> Gaussian:
    """What the whitened samples say about each slot's signal, in natural form."""
    # Sums from both ends: subtracting a user from the total would cancel badly at high SNR.
    others = Gaussian(
        *(
            tf.cumsum(part, 1, exclusive=True) + tf.cumsum(part, 1, exclusive=True, reverse=True)
            for part in signals
        )
    )
    noise = 0.5 + 1e-4 * tf.maximum(others.xx + others.yy, 0)  # the second term keeps the matrix invertible
    xx, xy, yy = others.xx + noise, others.xy, others.yy + noise
    inverse = 1 / tf.maximum(xx * yy - xy * xy, noise * noise)
    x, y = tf.math.real(samples) - others.x, tf.math.imag(samples) - others.y
    return Gaussian(*(inverse * part for part in (yy * x - xy * y, xx * y - xy * x, yy, -xy, xx)))
