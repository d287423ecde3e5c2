"""Channel estimation from orthogonal pilots, with an error variance that covers interpolation too."""

from collections.abc import Mapping

import numpy as np
import tensorflow as tf
from sionna.phy.ofdm import LinearInterpolator, PilotPattern

from .._types import Array
from . import kernels
from .response import Covariance

MAX_WEIGHTS = 1 << 24
_LEAST_NOISE = 1e-6  # relative to the channel's power; the covariance is not known any better

Tables = Mapping[str, Array]


class Pilots:
    """Each transmitter's own pilots: their `elements` on the grid and `values`, both [transmitter, pilot]."""

    def __init__(self, pattern: PilotPattern) -> None:
        self.pattern = pattern
        values = np.asarray(pattern.pilots)[:, 0]
        self.slots = np.array([np.flatnonzero(row) for row in values])
        self.elements = np.flatnonzero(np.asarray(pattern.mask)[0])[self.slots]
        self.values = np.take_along_axis(values, self.slots, 1)

    def check_size(self, targets: int) -> None:
        links, count = self.elements.shape
        if links * count * max(targets, links * count) > MAX_WEIGHTS:
            raise ValueError(
                f"estimating {targets} resource elements from {links * count} pilots takes more than "
                f"{MAX_WEIGHTS} weights: use fewer subcarriers or pilot_symbols"
            )

    def linear_weights(self, targets: np.ndarray) -> np.ndarray:
        """Sionna's linear interpolation as a matrix [transmitter, pilot, target]."""
        links, count = self.slots.shape
        units = np.zeros([count, 1, 1, *self.pattern.pilots.shape], self.values.dtype)
        units[np.arange(count), 0, 0, np.arange(links)[:, None], 0, self.slots] = 1
        spread, _ = LinearInterpolator(self.pattern)(tf.constant(units), tf.constant(units.real))
        return np.asarray(spread).real.reshape(count, links, -1)[..., targets].transpose(1, 0, 2)


class Estimator:
    """From least-squares values at the pilots to the channel at the elements `targets`.

    Args:
        method: "ls" interpolates linearly, and "lmmse" is the Wiener filter over time and frequency at once.
            It is also where "iterative" starts.

    Attributes:
        tables: all that depends on the covariance.
    """

    def __init__(
        self,
        method: str,
        pilots: Pilots,
        targets: np.ndarray,
        covariance: Covariance,
        precision: str = "single",
    ) -> None:
        self._method = method
        at = pilots.elements[:, :, None]
        among, across = covariance.between(at, pilots.elements[:, None]), covariance.between(targets, at)
        power = covariance.between(targets, targets).real
        strengths, modes = np.linalg.eigh(among)
        matrices = {"to_modes": modes.conj()}
        reals = {"strengths": np.maximum(strengths, 0), "least_noise": _LEAST_NOISE * power.mean()}
        if method == "ls":
            weights = pilots.linear_weights(targets).astype(float)
            missed = power + np.sum(weights * (among @ weights - 2 * across).real, 1)
            matrices["weights"] = weights
            reals |= {"noise_gain": np.sum(weights**2, 1), "interpolation_error": np.maximum(missed, 0)}
        else:
            matrices["weights"] = modes.transpose(0, 2, 1) @ across
            reals |= {"squares": np.abs(matrices["weights"]) ** 2, "power": power}
        self._types = (np.float32, np.complex64) if precision == "single" else (np.float64, np.complex128)
        self.tables: dict[str, np.ndarray] = {}
        self.add(reals | {name: values.astype(complex) for name, values in matrices.items()})

    def add(self, tables: Mapping[str, np.ndarray]) -> None:
        self.tables |= {
            name: each.astype(self._types[np.iscomplexobj(each)]) for name, each in tables.items()
        }

    def least_error(self) -> float:
        """The mean error variance of the Wiener filter without noise."""
        gains = 1 / (self.tables["least_noise"] + self.tables["strengths"])
        return float(np.mean(self.tables["power"] - np.einsum("lp,lpe->le", gains, self.tables["squares"])))

    def __call__(
        self, observed: tf.Tensor, noise: tf.Tensor, tables: Tables | None = None, natively: bool = False
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """`observed` [batch, A, transmitter, pilot] has the variance `noise` [batch or 1, 1, transmitter, 1].
        Returns the estimate [batch, A, transmitter, target] and its error variance, which broadcasts."""
        tables = tables or self.tables

        def product(values: tf.Tensor, name: str) -> tf.Tensor:
            if natively and values.dtype.is_complex:
                return kernels.link_products(values, tables[name])
            return tf.einsum("balp,lpe->bale", values, tf.convert_to_tensor(tables[name]))

        if self._method == "ls":
            return product(observed, "weights"), noise * tables["noise_gain"] + tables["interpolation_error"]
        gains = 1 / (tf.maximum(noise, tables["least_noise"]) + tables["strengths"])
        estimate = product(product(observed, "to_modes") * tf.cast(gains, observed.dtype), "weights")
        return estimate, tf.maximum(tables["power"] - product(gains, "squares"), 0)

    def presence(self, observed: tf.Tensor, noise: tf.Tensor, tables: Tables | None = None) -> tf.Tensor:
        """The pilots' log-likelihood ratio of sent to silent, [batch, transmitter]."""
        tables = tables or self.tables
        modes = tf.einsum("balp,lpe->bale", observed, tf.convert_to_tensor(tables["to_modes"]))
        noise = tf.maximum(noise, tables["least_noise"])
        ratios = tables["strengths"] / noise
        return tf.reduce_sum(
            tf.abs(modes) ** 2 / noise * ratios / (1 + ratios) - tf.math.log1p(ratios), [1, 3]
        )
