"""The counts at one Eb/N0, and the rates that follow from them."""

import dataclasses
import itertools
import math

import numpy as np

from ... import _checks
from . import intervals

METRICS = ("ber", "bler", "fer", "iterations")
_SUMS = (
    "frames",
    "frame_errors",
    "undetected_errors",
    "iterations",
    "block_errors_squared",
    "bit_errors_squared",
    "iterations_squared",
    "seconds",
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Point:
    """Counts at one Eb/N0. A block is one user's payload; a frame is the blocks sent together.

    Attributes:
        block_bits: payload bits per block.
        undetected_errors: wrong blocks that passed their CRC.
        iterations: summed over the frames.
        block_errors_squared, bit_errors_squared, iterations_squared: sums of each frame's squared count.
        user_block_errors, user_bit_errors: one count per user.
        seconds: computing time without start-up and compilation, summed over workers.
    """

    ebno_db: float
    block_bits: int = 0
    frames: int = 0
    frame_errors: int = 0
    undetected_errors: int = 0
    iterations: int = 0
    block_errors_squared: int = 0
    bit_errors_squared: int = 0
    iterations_squared: int = 0
    user_block_errors: tuple[int, ...] = ()
    user_bit_errors: tuple[int, ...] = ()
    seconds: float = 0.0

    def __add__(self, other: "Point") -> "Point":
        if other.ebno_db != self.ebno_db:
            raise ValueError(f"cannot add counts at {self.ebno_db} dB and at {other.ebno_db} dB")
        if self.users and other.users and (self.users, self.block_bits) != (other.users, other.block_bits):
            raise ValueError(
                f"cannot add frames of {other.users} x {other.block_bits} bits to those of {self.users} x "
                f"{self.block_bits}: a model that has changed needs a new label"
            )
        return Point(
            ebno_db=self.ebno_db,
            block_bits=self.block_bits or other.block_bits,
            user_block_errors=_add(self.user_block_errors, other.user_block_errors),
            user_bit_errors=_add(self.user_bit_errors, other.user_bit_errors),
            **{name: getattr(self, name) + getattr(other, name) for name in _SUMS},
        )

    @property
    def users(self) -> int:
        return len(self.user_block_errors)

    @property
    def block_errors(self) -> int:
        return sum(self.user_block_errors)

    @property
    def bit_errors(self) -> int:
        return sum(self.user_bit_errors)

    @property
    def ber(self) -> float:
        return self._per_frame(self.bit_errors, self.users * self.block_bits)

    @property
    def bler(self) -> float:
        return self._per_frame(self.block_errors, self.users)

    @property
    def fer(self) -> float:
        return self._per_frame(self.frame_errors, 1)

    @property
    def mean_iterations(self) -> float:
        return self._per_frame(self.iterations, 1)

    def _per_frame(self, count: int, size: int) -> float:
        return count / (self.frames * size) if self.frames else math.nan

    def value(self, metric: str) -> float:
        """The estimate of "ber", "bler", "fer" or (mean) "iterations"."""
        metric = _checks.choice("metric", metric, METRICS)
        return float(self.mean_iterations if metric == "iterations" else getattr(self, metric))

    def interval(self, metric: str, confidence: float = 0.95) -> tuple[float, float]:
        """The two-sided confidence interval of `value(metric)`."""
        metric = _checks.choice("metric", metric, METRICS)
        confidence = _checks.real("confidence", confidence, 0.5, 1 - 1e-9)
        if metric == "iterations":
            return intervals.mean_interval(self.frames, self.iterations, self.iterations_squared, confidence)
        size, errors, squares = {
            "ber": (self.users * self.block_bits, self.bit_errors, self.bit_errors_squared),
            "bler": (self.users, self.block_errors, self.block_errors_squared),
            "fer": (1, self.frame_errors, self.frame_errors),
        }[metric]
        return intervals.rate_interval(self.frames, size, errors, squares, self.frame_errors, confidence)


def _add(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(a + b for a, b in itertools.zip_longest(left, right, fillvalue=0))


def tally(
    ebno_db: float,
    block_bits: int,
    bit_errors: np.ndarray,
    crc_ok: np.ndarray,
    iterations: np.ndarray,
    seconds: float = 0.0,
) -> Point:
    """Count `bit_errors` and `crc_ok` [frames, users] and `iterations` [frames]."""
    bit_errors, iterations = bit_errors.astype(np.int64), iterations.astype(np.int64)
    wrong = bit_errors > 0
    return Point(
        ebno_db=ebno_db,
        block_bits=block_bits,
        frames=len(wrong),
        frame_errors=int(wrong.any(axis=1).sum()),
        undetected_errors=int((wrong & crc_ok.astype(bool)).sum()),
        iterations=int(iterations.sum()),
        block_errors_squared=int((wrong.sum(axis=1) ** 2).sum()),
        bit_errors_squared=int((bit_errors.sum(axis=1) ** 2).sum()),
        iterations_squared=int((iterations**2).sum()),
        user_block_errors=tuple(wrong.sum(axis=0).tolist()),
        user_bit_errors=tuple(bit_errors.sum(axis=0).tolist()),
        seconds=seconds,
    )
