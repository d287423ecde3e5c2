"""A `ChannelSet` as one link sees it: a pool of links on its grid, from which the frames pick."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from ..spec.channel_set import ChannelSet, check_grid
from .covariance import Statistics, measure, measure_responses
from .examples import DistinctLinks, digests, independent_frames, shuffled
from .grid import Grid
from .interference import measured_leakage

_UNIT_GAIN_WITHIN_DB = 10
_VALUES_AT_ONCE = 1 << 20
_SAMPLED_LINKS, _FEWEST_SAMPLED = 4096, 64  # the first times antennas


class SetOnGrid:
    """Leaves `normalize` and the users' powers to whoever applies the channels.

    Attributes:
        gains: [pool, A, path, node], or responses [pool, A, node, subcarrier].
        delays: in seconds, [pool, A or 1, path], or None for responses.
        weights: [node, symbol], which give each OFDM symbol's channel.
        together: so many neighbours in the pool are picked as one: all of a frame's links, or 1.
        leakage: the power that would reach other subcarriers for each unit that is sent.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid, options = grid, grid.options
        channels: ChannelSet = options.model
        check_grid(channels, grid, options.subcarrier_spacing, options.cyclic_prefix_length)
        gains, delays = channels.gains, channels.delays
        self.links = grid.links
        self.together = grid.links if gains.shape[1] == grid.links else 1
        if delays is None:
            first = gains.shape[4] // 2 - grid.width // 2
            gains = gains[..., : grid.symbols, first : first + grid.width]
        else:
            gains = gains[..., : grid.symbols]
        self.gains = np.ascontiguousarray(gains.reshape(-1, *gains.shape[2:]))
        self.delays = None if delays is None else delays.reshape(-1, *delays.shape[2:])
        self.weights = grid.over_symbols(self.gains.shape[2 if delays is None else 3])
        self._distinct = DistinctLinks()
        powers = []
        for part in self._parts():
            self._distinct.add(digests(part[:, :, None]).reshape(-1, self.together))
            powers.append(np.mean(np.sum(np.abs(part) ** 2, 2, float), (1, 2)))
        link_powers = np.concatenate(powers) / (grid.width if delays is None else 1)
        power = 1.0 if options.normalize else float(link_powers.mean())
        _warn_of_powers(power, int(np.sum(link_powers == 0)), len(link_powers))
        turns = grid.width / (grid.width + options.cyclic_prefix_length)
        sample = self._time_last(self.gains[self._sample(max(_VALUES_AT_ONCE // self.gains[0].size, 1))])
        self.leakage = power * measured_leakage(sample.astype(complex), turns)

    def _time_last(self, gains: np.ndarray) -> np.ndarray:
        return gains.swapaxes(2, 3) if self.delays is None else gains

    def _parts(self) -> Iterator[np.ndarray]:
        step = max(_VALUES_AT_ONCE // self.gains[: self.together].size, 1) * self.together
        return (self._time_last(self.gains[at : at + step]) for at in range(0, len(self.gains), step))

    def _sample(self, count: int) -> np.ndarray:
        """Up to so many places from all over the pool, always the same."""
        return np.random.default_rng(0).permutation(len(self.gains))[:count]

    def statistics(self) -> Statistics:
        """Of links from all over the pool, for the estimators."""
        fitting = 4 * _VALUES_AT_ONCE // self.gains[0].size
        places = self._sample(max(min(_SAMPLED_LINKS // self.gains.shape[1], fitting), _FEWEST_SAMPLED))
        if self.delays is None:
            return measure_responses(self._grid, self.gains[places])
        has_own_delays = bool((self.delays != self.delays[:1]).any())
        return measure(self._grid, self.gains[places, :, None], self.delays[places, :, None], has_own_delays)

    def picks(self, key: int, first_frame: int, frames: int, transmission: int) -> np.ndarray:
        """Places in the pool, [frame, link]. Each transmission goes through it in an order of its own."""
        count, per_frame = len(self.gains) // self.together, self.links // self.together
        chosen = shuffled(key + (transmission << 64), count, per_frame, first_frame, frames)
        places = chosen[..., None] * self.together + np.arange(self.together)
        return places.reshape(frames, self.links).astype(np.int32)

    def distinct_channels(self, frames: int, transmissions: int, at_random: bool = False) -> int | None:
        """How many frames with no link in common a point's first `frames` could have been.

        None if the set is a single channel. Frames that do not take it in turn pick `at_random`.
        """
        count, per_frame = self._distinct.count, self.links * transmissions
        if count <= self.together:
            return None
        if at_random or transmissions > 1:
            count *= -math.expm1(-frames * per_frame / count)
        return independent_frames(count, per_frame, frames)


def _warn_of_powers(power: float, silent: int, links: int) -> None:
    if power > 0 and abs(gain_db := 10 * math.log10(power)) > _UNIT_GAIN_WITHIN_DB:
        warnings.warn(
            f"this ChannelSet has a mean gain of about {gain_db:.0f} dB, but Eb/N0 assumes 0 dB. To take "
            "path loss out, give the link the option normalize, or scale the gains.",
            stacklevel=2,
        )
    if silent:
        warnings.warn(
            f"{silent:,} of this ChannelSet's {links:,} links have no path, so their blocks are lost at "
            "every Eb/N0. Leave them out unless they should count.",
            stacklevel=2,
        )
