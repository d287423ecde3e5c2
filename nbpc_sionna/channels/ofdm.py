"""SCMA over OFDM, simulated in the frequency domain on the resource elements that carry something."""

import numpy as np
import tensorflow as tf
from sionna.phy.ofdm import PilotPattern, ResourceGrid

from ..core.pilots import PilotsAndPrior
from ..core.pipeline import Estimated
from ..core.signal import ReceivedSignal
from ..ops.tensors import shape_of
from ..scma.codebook import Codebook
from ..spec.channel import ChannelOptions
from ..spec.layout import Layout
from . import kernels
from .base import Arrival, Channel
from .estimation import Estimator, Pilots
from .fading import power_spread
from .grid import SCMAGrid
from .live import live
from .modes import mode_tables
from .noise import noise_for
from .response import Response

_SPARE_MODES = 48


def make_grid(options: ChannelOptions, layout: Layout, precision: str) -> ResourceGrid:
    pattern: str | PilotPattern | None = "kronecker" if layout.num_pilots else None
    if pattern and options.pilots != "comb":
        owners, links = layout.owners(), np.arange(layout.links)[:, None, None]
        mask = np.broadcast_to(owners >= 0, [layout.links, 1, *owners.shape])
        pattern = PilotPattern(mask, (owners[owners >= 0] == links).astype(complex), True, precision)
    return ResourceGrid(
        layout.symbols,
        layout.width,
        options.subcarrier_spacing,
        num_tx=layout.links,
        cyclic_prefix_length=options.cyclic_prefix_length,
        pilot_pattern=pattern,
        pilot_ofdm_symbol_indices=layout.pilot_symbols,
        precision=precision,
    )


class OFDMChannel(Channel):
    """Equals `SCMAGrid.map`, Sionna's `OFDMChannel`, an estimator and `SCMAGrid.demap`, with less work."""

    def __init__(self, options: ChannelOptions, book: Codebook, num_codewords: int, precision: str) -> None:
        super().__init__(options, book, num_codewords)
        self._precision = precision
        layout = Layout(options, book, num_codewords)
        resource_grid = make_grid(options, layout, precision)
        used = num_codewords * book.num_resources + layout.num_pilots
        self.resource_elements = layout.symbols * layout.width if options.symbols else used
        self.grid = SCMAGrid(resource_grid, book, num_codewords, options.placement)
        self._response = Response(options, resource_grid)
        self.energy_overhead = self.grid.energy_overhead
        self.source = source = self._response.source
        self.leakage = source.leakage
        self.compilable, self.traceable = source.compilable, source.traceable
        self.repeatable = source.repeatable
        self._estimator: Estimator | None = None
        self._num_modes: int | None = None
        self._pilot_elements = np.zeros([resource_grid.num_tx, 0], int)
        if options.estimation != "perfect":
            self._pilots = pilots = Pilots(resource_grid.pilot_pattern)
            pilots.check_size(self.grid.elements.size)
            self._fitted_to = source.fingerprint() if source.repeatable and not source.named else None
            self._estimator = self._fit()
            self._follows = self._fitted_to is not None and self._fitted_to == source.fingerprint()
            senders = 1 if options.downlink else self._amplitudes[:, 0]
            self._pilot_values = pilots.values * senders / self.grid.scale
            self._pilot_elements = pilots.elements

    def _fit(self) -> Estimator:
        method, pilots, elements = self.options.estimation, self._pilots, self.grid.elements
        covariance, profiles = self._response.statistics(by_link=method == "iterative")
        estimator = Estimator(method, pilots, elements.ravel(), covariance, self._precision)
        if method == "iterative":
            arguments = covariance, profiles, elements, pilots.elements, estimator.least_error()
            tables = mode_tables(*arguments, self._num_modes)
            if self._fitted_to is not None and self._num_modes is None:
                # The model may change, while a traced function keeps its shapes.
                self._num_modes = max(_SPARE_MODES, 2 * len(tables["modes"]))
                tables = mode_tables(*arguments, self._num_modes)
            estimator.add(tables)
        return estimator

    def _current_tables(self) -> dict[str, np.ndarray]:
        """The estimator's, measured again if the user has changed the model."""
        fingerprint = self._response.source.fingerprint()
        if self._estimator is None or fingerprint != self._fitted_to:
            self._estimator, self._fitted_to = self._fit(), fingerprint
        return self._estimator.tables

    def _superpose(
        self, response: tf.Tensor, x: tf.Tensor, amplitudes: tf.Tensor, natively: bool
    ) -> list[tf.Tensor]:
        """The users' sum without noise, the response at each transmitter's own pilots, and h."""
        weights, data = self._response.over_symbols(response.shape[3]), self.grid.elements
        if natively:
            wants_h = self._estimator is None
            return kernels.superpose(response, weights, x, amplitudes, data, self._pilot_elements, wants_h)
        if len(weights) < weights.shape[1]:
            response = tf.einsum("balnf,nt->baltf", response, tf.constant(weights, response.dtype))
        batch, antennas, links, symbols, width = shape_of(response)
        starts = symbols * width * np.arange(links)[:, None]
        flat = tf.reshape(response, [batch, antennas, links * symbols * width])
        h = amplitudes * tf.gather(flat, starts[..., None] + data, axis=2)
        return [tf.reduce_sum(h * x[:, None], 2), tf.gather(flat, starts + self._pilot_elements, axis=2), h]

    @tf.autograph.experimental.do_not_convert
    def propagate(self, x: tf.Tensor, no: tf.Tensor, sending: tf.Tensor | None, natively: bool) -> Arrival:
        response, downlink = self._response(shape_of(x)[0], natively), self.options.downlink
        amplitudes, powers = tf.constant(self._amplitudes, x.dtype), self._amplitudes**2
        if self.options.power_spread_db:
            spread = power_spread(self.options, x)
            if downlink:  # common pilots do not show the users' powers, so the receiver is told them
                amplitudes, powers = amplitudes * tf.cast(spread, x.dtype), powers * spread**2
            else:
                response *= tf.cast(spread, x.dtype)
        clean, at_pilots, h = self._superpose(response, x, amplitudes, natively)
        signal = ReceivedSignal(clean + noise_for(clean, no, natively), h, no)
        return Arrival(signal, at_pilots, amplitudes, powers, sending)

    @tf.autograph.experimental.do_not_convert
    def estimate(self, arrival: Arrival, natively: bool) -> Estimated:
        (y, _, no, _), at_pilots, amplitudes, powers, active = arrival
        if self._estimator is None or at_pilots is None:
            return super().estimate(arrival, natively)
        downlink, variance = self.options.downlink, tf.reshape(no, [-1, 1, 1, 1])
        batch, antennas, links, _ = shape_of(at_pilots)
        weighs_presence = active is not None and not downlink
        if weighs_presence:
            at_pilots *= tf.cast(tf.cast(active, variance.dtype), y.dtype)[:, None, :, None]
        observed = at_pilots + noise_for(at_pilots, no, natively) / tf.constant(self._pilot_values, y.dtype)
        noise = variance / np.abs(self._pilot_values[:, :1]) ** 2
        tables = live(self._current_tables) if self._follows else None
        h, err_var = (
            tf.reshape(part, [*shape_of(part)[:3], *self.grid.elements.shape])
            for part in self._estimator(observed, noise, tables, natively)
        )
        presence = self._estimator.presence(observed, noise, tables) if weighs_presence else None
        pilots_and_prior = None
        if self.options.estimation == "iterative":
            pilots_and_prior = PilotsAndPrior(
                observed,
                tf.broadcast_to(noise[..., 0], [batch, antennas, links]),
                tf.broadcast_to(
                    tf.math.real(amplitudes)[..., 0, 0], [batch, antennas, len(self._amplitudes)]
                ),
                *(
                    tf.convert_to_tensor((tables or self._estimator.tables)[name])
                    for name in PilotsAndPrior._fields[3:]
                ),
            )
        if downlink or self.options.user_powers_db is not None:
            h *= amplitudes
        return Estimated(ReceivedSignal(y, h, no, err_var * powers), presence, pilots_and_prior)
