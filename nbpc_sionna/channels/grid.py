"""SCMA codewords on Sionna's OFDM resource grid."""

import math

import numpy as np
import tensorflow as tf
from sionna.phy.ofdm import ResourceGrid, ResourceGridMapper

from .. import _checks
from ..core.grid import place_codewords
from ..core.signal import ReceivedSignal
from ..ops.tensors import shape_of
from ..scma.codebook import Codebook
from ..spec import energy
from ..spec.channel import PLACEMENTS
from .flat import per_frame


class SCMAGrid:
    """Puts codewords on a `ResourceGrid`, and turns the outputs of Sionna's blocks into a receiver's inputs.

    Each transmitter sends a mean energy of 1 per resource element, as Sionna assumes. Codewords fill the data
    elements symbol by symbol, and elements left over stay empty. Both directions have a gradient.

    Args:
        resource_grid: with one stream per transmitter, and one transmitter per user, or a single one that
            sends the sum of all users (downlink).
        book: a `Codebook`.
        num_codewords: E, per user. By default as many as fit.
        placement: a codeword's resources are "adjacent" subcarriers, or "spread" over the band.

    Attributes:
        energy_overhead: all energy sent, with pilots and cyclic prefix, over that of the codewords.
        elements: [E, K], where each codeword lies, counting effective subcarriers symbol by symbol.
        scale: the factor on the codewords that gives a transmitter its mean energy of 1.

    Examples:
        >>> from sionna.phy.channel import OFDMChannel, RayleighBlockFading
        >>> from sionna.phy.ofdm import ResourceGrid
        >>> code, book = nb.PolarCode(k=16, n=64), nb.Codebook.named("huawei")
        >>> resources = ResourceGrid(num_ofdm_symbols=4, fft_size=32, subcarrier_spacing=30e3, num_tx=6)
        >>> grid = nb.SCMAGrid(resources, book)
        >>> channel = OFDMChannel(RayleighBlockFading(1, 2, 6, 1), resources, return_channel=True)
        >>> x = grid.map(arrays.transmit(code, book, np.ones((10, 6, 16))))
        >>> no = grid.noise_variance(30.0, code.k)
        >>> y, h, no, err_var = grid.demap(*channel(x, no), no)
        >>> x.shape, y.shape
        (TensorShape([10, 6, 1, 4, 32]), TensorShape([10, 2, 32, 4]))
        >>> bool(arrays.receive(code, book, y, h, no).all())
        True
    """

    def __init__(
        self,
        resource_grid: ResourceGrid,
        book: Codebook,
        num_codewords: int | None = None,
        placement: str = "adjacent",
    ) -> None:
        self.resource_grid = grid = _checks.instance("resource_grid", resource_grid, ResourceGrid)
        self.book = _checks.instance("book", book, Codebook)
        self.placement = _checks.choice("placement", placement, PLACEMENTS)
        if grid.num_tx not in (1, book.num_users) or grid.num_streams_per_tx != 1:
            raise ValueError(
                f"resource_grid must have num_tx={book.num_users} (or 1 for a downlink) and one stream per "
                f"transmitter, got num_tx={grid.num_tx} and num_streams_per_tx={grid.num_streams_per_tx}"
            )
        mask = np.asarray(grid.pilot_pattern.mask).reshape(grid.num_tx, -1)
        if (mask != mask[0]).any():
            raise ValueError("all transmitters of resource_grid must reserve the same elements for pilots")
        free, resources = np.flatnonzero(mask[0] == 0), book.num_resources
        if num_codewords is None:
            num_codewords = max(1, len(free) // resources)
        self.num_codewords = _checks.integer("num_codewords", num_codewords, 1, 1 << 24)
        used = self.num_codewords * resources
        if used > len(free):
            raise ValueError(
                f"{num_codewords} codewords take {used} data elements, but resource_grid has {len(free)}"
            )
        slots = place_codewords(free[:used] % grid.num_effective_subcarriers, resources, self.placement)
        self.elements = free[slots]
        self._sources = np.full(len(free), used)
        self._sources[slots.ravel()] = np.arange(used)
        self.scale = math.sqrt(resources * grid.num_tx / book.num_users)
        self._mapper = ResourceGridMapper(grid, precision=grid.precision)
        pilot_energy = float(np.sum(np.abs(grid.pilot_pattern.pilots) ** 2, dtype=float)) / grid.num_tx
        self.energy_overhead = (1 + pilot_energy / used) * (1 + grid.cyclic_prefix_length / grid.fft_size)

    def noise_variance(self, ebno_db: float | tf.Tensor, k: int) -> tf.Tensor:
        """The `no` of Sionna's channel at an Eb/N0 in dB, if each user's codewords carry `k` payload bits."""
        sent = self.num_codewords * self.scale**2 * self.energy_overhead
        ebno_db = tf.cast(tf.convert_to_tensor(ebno_db, dtype_hint=tf.float64), self.resource_grid.rdtype)
        return energy.noise_variance(sent / _checks.integer("k", k, 1, 1 << 30), ebno_db)

    def map(self, x: tf.Tensor) -> tf.Tensor:
        """Puts codewords and the pilots on the grid.

        Input:
            x: [batch, J, E, K].

        Output:
            [batch, num_tx, 1, num_ofdm_symbols, fft_size].
        """
        frame = [self.book.num_users, *self.elements.shape]
        x = _shaped("x", x, self.resource_grid.cdtype, [None, *frame], "[batch, J, E, K]")
        if self.resource_grid.num_tx == 1:
            x = tf.reduce_sum(x, 1, keepdims=True)
        x = tf.reshape(x * self.scale, [*shape_of(x)[:2], 1, self.elements.size])
        return self._mapper(tf.gather(tf.pad(x, [[0, 0]] * 3 + [[0, 1]]), self._sources, axis=3))

    def demap(
        self, y: tf.Tensor, h: tf.Tensor, no: float | tf.Tensor, err_var: float | tf.Tensor | None = None
    ) -> ReceivedSignal:
        """The inputs `(y, h, no, err_var)` of `JIDDReceiver` and `SCMADetector`, for a single receiver.

        Input:
            y: [batch, 1, A, num_ofdm_symbols, fft_size].
            h: [batch, 1, A, num_tx, 1, num_ofdm_symbols, subcarriers], over all subcarriers (from a channel)
                or the effective ones (from an estimator).
            no: one value, or one per frame.
            err_var: broadcasts to h. One value per frame needs all seven axes.

        Output:
            y [batch, A, E, K], h [batch, A, num_tx, E, K], no, and err_var shaped like h, or None.
        """
        grid = self.resource_grid
        symbols = grid.num_ofdm_symbols
        y_axes = "[batch, 1, A, num_ofdm_symbols, fft_size]"
        y = _shaped("y", y, grid.cdtype, [None, 1, None, symbols, grid.fft_size], y_axes)
        h_axes = "[batch, 1, A, num_tx, 1, num_ofdm_symbols, subcarriers]"
        h = _shaped("h", h, grid.cdtype, [None, 1, None, grid.num_tx, 1, symbols, None], h_axes)
        if h.shape[-1] not in (grid.fft_size, grid.num_effective_subcarriers):
            raise ValueError(
                f"h must cover {grid.fft_size} subcarriers or the {grid.num_effective_subcarriers} effective "
                f"ones, got {h.shape[-1]}"
            )
        if err_var is not None:
            err_var = tf.cast(err_var, grid.rdtype)
            first, *others = err_var.shape.as_list() or [1]
            if len(others) < 6 and set(others) <= {1} and first != 1 and first in (None, y.shape[0]):
                raise ValueError(
                    f"err_var of shape {err_var.shape} looks like one value per frame, but would broadcast "
                    f"along another axis: give it the seven axes of h, {h_axes}"
                )
            err_var = tf.broadcast_to(err_var, shape_of(h))
            err_var = self._pick(err_var[:, 0, :, :, 0])
        no = tf.cast(tf.convert_to_tensor(no, dtype_hint=grid.rdtype), grid.rdtype)
        no = per_frame("no", no, shape_of(y)[0])
        y, h = self._pick(y[:, 0]), self._pick(h[:, 0, :, :, 0])
        return ReceivedSignal(y / self.scale, h, no / self.scale**2, err_var)

    def _pick(self, values: tf.Tensor) -> tf.Tensor:
        """[..., symbol, subcarrier] to [..., E, K]."""
        *leading, symbols, width = shape_of(values)
        symbol, subcarrier = np.divmod(self.elements, self.resource_grid.num_effective_subcarriers)
        if width == self.resource_grid.fft_size:
            subcarrier = np.asarray(self.resource_grid.effective_subcarrier_ind)[subcarrier]
        flat = tf.reshape(values, [*leading, symbols * width])
        return tf.gather(flat, symbol * width + subcarrier, axis=len(leading))


def _shaped(name: str, value: tf.Tensor, dtype: tf.DType, shape: list[int | None], axes: str) -> tf.Tensor:
    tensor = tf.cast(value, dtype)
    if not tensor.shape.is_compatible_with(shape):
        raise ValueError(f"{name} must have shape {axes} = {shape}, got {tensor.shape}")
    return tf.ensure_shape(tensor, shape)
