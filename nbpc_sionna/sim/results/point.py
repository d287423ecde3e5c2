"""The counts at one Eb/N0, and the rates that follow from them."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

from ... import _checks
from ..studies.axes import checked_axis
from . import intervals

# Each metric, with its title on a plot. Rates come first.
RATES = {
    "ber": "Bit error rate",
    "bler": "Block error rate",
    "fer": "Frame error rate",
    "undetected": "Undetected errors per sent block",
    "false_rejections": "False rejections per sent block",
    "misses": "Misses per sent block",
    "false_alarms": "False alarms per silent user",
}
METRICS = RATES | {
    "iterations": "Mean iterations",
    "transmissions": "Mean transmissions per block",
    "throughput": "Throughput (bits per slot)",
    "spectral_efficiency": "Spectral efficiency (bits per resource element)",
}
SQUARED = (
    "undetected_errors",
    "false_rejections",
    "misses",
    "false_alarms",
    "retransmissions",
    "extra_slots",
)
_SUMS = (
    *("frames", "frame_errors", "iterations", "silent_blocks", "seconds"),
    *(f"{name}_squared" for name in ("block_errors", "bit_errors", "iterations", *SQUARED)),
    *(name for name in SQUARED if name != "false_rejections"),
)


def checked_metrics(metrics: str | Sequence[str]) -> list[str]:
    names = [name.strip() for name in metrics.split(",")] if isinstance(metrics, str) else metrics
    names = [name.replace("-", "_") if isinstance(name, str) else name for name in names]
    return list(dict.fromkeys(_checks.choice("metric", name, METRICS) for name in names or [""]))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Point:
    """Counts at one Eb/N0. A block is one user's payload; a frame is the blocks sent together.

    Errors count among sent blocks, after their last transmission. A slot is one transmission of a frame.

    Attributes:
        snr_db, total_snr_db: per resource element and antenna, of one user and of all; None if not known.
        resource_elements: of a slot, pilots included; 0 if not known.
        block_bits: payload bits per block.
        undetected_errors: wrong blocks that the receiver accepted.
        false_rejections: right blocks that it did not accept; None if they were not counted.
        silent_blocks: those that users did not send.
        misses: sent blocks whose user was taken to be silent. They are block errors too.
        false_alarms: silent users that were taken to have sent.
        retransmissions: of blocks, beyond the first of each.
        extra_slots: beyond the first of each frame.
        iterations: summed over the frames.
        block_errors_squared, bit_errors_squared and so on: sums of each frame's squared count.
        user_block_errors, user_bit_errors: one count per user.
        seconds: computing time without start-up and compilation, summed over workers.
        distinct_channels: where frames take their channels from a finite set, the number of independent ones
            that they met, and otherwise None. Intervals then allow for the set being only a sample.

    Examples:
        >>> point = sim.Point(
        ...     ebno_db=3, frames=100, block_bits=10, user_block_errors=(1, 3), user_bit_errors=(2, 8)
        ... )
        >>> point.bler, point.ber
        (0.02, 0.005)
    """

    ebno_db: float
    snr_db: float | None = None
    total_snr_db: float | None = None
    resource_elements: int = 0
    block_bits: int = 0
    frames: int = 0
    frame_errors: int = 0
    undetected_errors: int = 0
    false_rejections: int | None = None
    silent_blocks: int = 0
    misses: int = 0
    false_alarms: int = 0
    retransmissions: int = 0
    extra_slots: int = 0
    iterations: int = 0
    block_errors_squared: int = 0
    bit_errors_squared: int = 0
    iterations_squared: int = 0
    undetected_errors_squared: int = 0
    false_rejections_squared: int = 0
    misses_squared: int = 0
    false_alarms_squared: int = 0
    retransmissions_squared: int = 0
    extra_slots_squared: int = 0
    user_block_errors: tuple[int, ...] = ()
    user_bit_errors: tuple[int, ...] = ()
    seconds: float = 0.0
    distinct_channels: int | None = None

    def __add__(self, other: "Point") -> "Point":
        if other.ebno_db != self.ebno_db:
            raise ValueError(f"cannot add counts at {self.ebno_db} dB and at {other.ebno_db} dB")
        if self.users and other.users and (self.users, self.block_bits) != (other.users, other.block_bits):
            raise ValueError(
                f"cannot add frames of {other.users} x {other.block_bits} bits to those of {self.users} x "
                f"{self.block_bits}: a model that has changed needs a new label"
            )
        rejections = [each.false_rejections for each in (self, other) if each.frames]
        channels = filter(None, (self.distinct_channels, other.distinct_channels))  # of the same set
        return dataclasses.replace(
            other if self.snr_db is None else self,
            block_bits=self.block_bits or other.block_bits,
            false_rejections=None if None in rejections else sum(filter(None, rejections)),
            distinct_channels=max(channels, default=None),
            user_block_errors=_add(self.user_block_errors, other.user_block_errors),
            user_bit_errors=_add(self.user_bit_errors, other.user_bit_errors),
            **{name: getattr(self, name) + getattr(other, name) for name in _SUMS},
        )

    def db(self, axis: str) -> float:
        """The point's place on the axis "ebno", "snr" or "total_snr".

        Examples:
            >>> round(results[0].points[0].db("snr"), 2)
            -9.03
        """
        value: float | None = getattr(self, f"{checked_axis(axis)}_db")
        if value is None:
            raise ValueError(
                "these results do not hold their SNR: a study of a Link adds it when it is run again"
            )
        return value

    @property
    def users(self) -> int:
        """Blocks per frame."""
        return len(self.user_block_errors)

    @property
    def sent_blocks(self) -> int:
        """Of all frames and users, less the silent ones."""
        return self.frames * self.users - self.silent_blocks

    @property
    def block_errors(self) -> int:
        """Sent blocks that were wrong or missed."""
        return sum(self.user_block_errors)

    @property
    def detected_errors(self) -> int:
        """Block errors that the receiver did not accept."""
        return self.block_errors - self.undetected_errors

    @property
    def bit_errors(self) -> int:
        """Wrong payload bits of the sent blocks."""
        return sum(self.user_bit_errors)

    @property
    def ber(self) -> float:
        """Bit errors per sent bit."""
        return _ratio(self.bit_errors, self.sent_blocks * self.block_bits)

    @property
    def bler(self) -> float:
        """Block errors per sent block."""
        return _ratio(self.block_errors, self.sent_blocks)

    @property
    def fer(self) -> float:
        """The share of frames with a block error."""
        return _ratio(self.frame_errors, self.frames)

    @property
    def mean_iterations(self) -> float:
        """Of the receiver, per frame."""
        return _ratio(self.iterations, self.frames)

    @property
    def mean_transmissions(self) -> float:
        """Per sent block, the first one included."""
        return 1 + _ratio(self.retransmissions, self.sent_blocks)

    @property
    def throughput(self) -> float:
        """Payload bits of all users' right blocks per slot."""
        right = self.sent_blocks - self.block_errors
        return _ratio(right * self.block_bits, self.frames + self.extra_slots)

    @property
    def spectral_efficiency(self) -> float:
        """The throughput per resource element, or NaN if their number is not known."""
        return _ratio(self.throughput, self.resource_elements)

    def value(self, metric: str) -> float:
        """The estimate of a metric, or NaN if nothing was counted that it could come from.

        The rates are "ber", "bler", "fer", "undetected", "false_rejections", "misses" and "false_alarms". The
        means are "iterations", "transmissions", "throughput" and "spectral_efficiency".

        Examples:
            >>> point = results[0].points[0]
            >>> point.value("undetected") == point.undetected_errors / point.sent_blocks
            True
        """
        metric = _checks.choice("metric", metric, METRICS)
        if metric in RATES:
            count, _, trials, _ = self._events(metric)
            return _ratio(count, trials)
        return float(getattr(self, f"mean_{metric}" if metric in ("iterations", "transmissions") else metric))

    def interval(self, metric: str, confidence: float = 0.95) -> tuple[float, float]:
        """The two-sided confidence interval of `value(metric)`.

        Examples:
            >>> clean = sim.Point(ebno_db=5, frames=1000, user_block_errors=(0,))
            >>> [round(end, 4) for end in clean.interval("fer")]
            [0.0, 0.0037]
        """
        metric = _checks.choice("metric", metric, METRICS)
        confidence = _checks.real("confidence", confidence, 0.5, 1 - 1e-9)
        if metric in RATES:
            return self._rate_interval(metric, confidence)
        if metric == "iterations":
            return self._mean_interval("iterations", confidence)
        blocks = _ratio(self.sent_blocks, self.frames)
        if metric == "transmissions":
            low, high = self._mean_interval("retransmissions", confidence)
            return 1 + _ratio(low, blocks), 1 + _ratio(high, blocks)
        # For the blocks that were sent, with errors and slots both at their worst, or both at their best.
        bits = _ratio(blocks * self.block_bits, 1 if metric == "throughput" else self.resource_elements)
        errors, slots = (
            self._rate_interval("bler", confidence),
            self._mean_interval("extra_slots", confidence),
        )
        return bits * (1 - errors[1]) / (1 + slots[1]), bits * (1 - errors[0]) / (1 + slots[0])

    def _events(self, metric: str) -> tuple[int, int, int, int]:
        """A rate's count, its sum of squares, its trials, and the most that one frame can add."""
        if metric == "fer":
            return self.frame_errors, self.frame_errors, self.frames, 1
        names = {"ber": "bit_errors", "bler": "block_errors", "undetected": "undetected_errors"}
        name, size = names.get(metric, metric), self.block_bits if metric == "ber" else 1
        if (count := getattr(self, name)) is None:
            return 0, 0, 0, 1
        trials = self.silent_blocks if metric == "false_alarms" else self.sent_blocks * size
        return count, getattr(self, f"{name}_squared"), trials, self.users * size

    def _rate_interval(self, metric: str, confidence: float) -> tuple[float, float]:
        count, squares, trials, size = self._events(metric)
        if not trials:
            return 0.0, 1.0
        # The frames with an event. Where they were not counted, there are at least count² / squares.
        hit = self.frame_errors if metric in ("ber", "bler", "fer") else count**2 // max(squares, 1)
        worth, most = intervals.independent_share(self.frames, self.distinct_channels), None
        frames, share = worth * self.frames, trials / (self.frames * size)
        if share < 1:  # only the blocks that are sent can be wrong
            most = size / self.users * intervals.busiest_frame(frames, self.users, share, confidence)
        low, high = intervals.rate_interval(
            frames, size, worth * count, worth * squares, worth * hit, confidence, most
        )
        # Taking the trials as fixed is cautious, as frames with more of them have more events.
        scale = self.frames * size / trials
        return min(low * scale, 1.0), min(high * scale, 1.0)

    def _mean_interval(self, name: str, confidence: float) -> tuple[float, float]:
        total, squares = getattr(self, name), getattr(self, f"{name}_squared")
        worth = intervals.independent_share(self.frames, self.distinct_channels)
        return intervals.mean_interval(worth * self.frames, worth * total, worth * squares, confidence)


def _ratio(count: float, trials: float) -> float:
    return count / trials if trials else math.nan


def _add(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(a + b for a, b in itertools.zip_longest(left, right, fillvalue=0))
