"""The examples of a `CIRDataset`, which may be endless, by the number of the frame."""

import itertools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..core.examples import DistinctLinks, digests, shuffled

# Path gains [1, A, transmitter, 1, path, time step] and delays, as a CIRDataset's generator yields them.
Example = Sequence[np.ndarray]

# A dataset may be endless, so only this much of it is read ahead.
_FEWEST_HELD, _MOST_HELD, _MOST_BYTES, _MOST_SECONDS = 32, 100_000, 1 << 29, 3
_SKIPPED_AT_ONCE = 256


class NumberedExamples:
    """The examples of a generator, as a function of a seed and the frame's number.

    If every pass gives the same examples and they can be held, frames go through them in a new random order
    in each pass. Otherwise frames take them as they come, and the generator starts again where it ends.

    Args:
        read: starts a pass.
        per_draw: the examples that make up one transmission of a frame.
        dtype: of the gains.

    Attributes:
        held: all examples, or the first ones.
        distinct: of all examples if they are held, and otherwise of those up to the latest frame.
    """

    def __init__(self, read: Callable[[], Iterable[Example]], per_draw: int, dtype: type) -> None:
        self._read, self._per_draw, self._dtype = read, per_draw, dtype
        self.held, is_whole = _read_ahead(self._one_pass())
        self._is_fixed = is_whole and self._comes_again()
        self._rewind()
        self._seed: int | None = None
        self._frame, self._transmissions = 0, 1
        self._waiting: list[list[Example]] = []  # for the later transmissions of the latest frames
        if self._is_fixed:
            hashes = _digests_of(self.held)
            self.distinct.add(hashes)
            # The generator's own order may differ from run to run.
            self.held = [self.held[index] for index in np.lexsort(hashes.T)]
        elif not is_whole:
            warnings.warn(
                "this CIRDataset is endless, or too large or slow to be read ahead and shuffled, so frames "
                "take its examples in the order in which they come. Error rates and their intervals hold "
                "only if that order is random.",
                stacklevel=2,
            )

    def _one_pass(self) -> Iterator[Example]:
        return ([np.array(gains, self._dtype), np.array(delays, float)] for gains, delays in self._read())

    def _comes_again(self) -> bool:
        again = list(itertools.islice(self._one_pass(), len(self.held) + 1))
        return not again or sorted(_digests_of(again).tolist()) == sorted(_digests_of(self.held).tolist())

    def _passes(self) -> Iterator[Example]:
        while True:
            examples = self._one_pass()
            first = next(examples, None)  # a generator that cannot start again yields nothing
            yield from self.held if first is None else itertools.chain([first], examples)

    def _rewind(self) -> None:
        self._stream, self._position, self.distinct = self._passes(), 0, DistinctLinks()

    def go_to(self, seed: int, frame: int, transmissions: int) -> None:
        """The next draws are the transmissions of the frames from this number on."""
        self._seed, self._frame, self._transmissions, self._waiting = seed, frame, transmissions, []

    def take(self, frames: int, new_seed: Callable[[], int]) -> list[Example]:
        """The examples of the next transmission of so many frames. `new_seed` serves if none was set."""
        if not self._waiting or len(self._waiting[0]) != frames * self._per_draw:
            if self._seed is None:
                self._seed = new_seed()
            per_frame = self._transmissions * self._per_draw
            examples = (self._shuffled if self._is_fixed else self._in_order)(frames, per_frame)
            places = np.arange(len(examples)).reshape(frames, self._transmissions, self._per_draw)
            self._waiting = [[examples[at] for at in each.ravel()] for each in places.swapaxes(0, 1)]
            self._frame += frames
        return self._waiting.pop(0)

    def _shuffled(self, frames: int, per_frame: int) -> list[Example]:
        numbers = shuffled(self._seed or 0, len(self.held), per_frame, self._frame, frames)
        return [self.held[number] for number in numbers.ravel()]

    def _in_order(self, frames: int, per_frame: int) -> list[Example]:
        first = self._frame * per_frame
        if first < self._position:
            self._rewind()
        while self._position < first:
            self._next(min(first - self._position, _SKIPPED_AT_ONCE))
        return self._next(frames * per_frame)

    def _next(self, count: int) -> list[Example]:
        examples = list(itertools.islice(self._stream, count))
        self._position += count
        self.distinct.add(_digests_of(examples))
        return examples


def stacked(examples: Sequence[Example]) -> list[np.ndarray]:
    return [np.stack(values) for values in zip(*examples, strict=True)]


def _digests_of(examples: Sequence[Example]) -> np.ndarray:
    return digests(np.stack([gains[0, :, :, 0, :, :1] for gains, _ in examples]))


def _read_ahead(examples: Iterator[Example]) -> tuple[list[Example], bool]:
    """The first examples, and whether they are all."""
    held: list[Example] = []
    deadline = time.monotonic() + _MOST_SECONDS
    for example in examples:
        held.append(example)
        is_full = len(held) > _MOST_HELD or len(held) * example[0].nbytes > _MOST_BYTES
        if len(held) > _FEWEST_HELD and (is_full or time.monotonic() > deadline):
            return held, False
    if not held:
        raise ValueError("the CIRDataset's generator yields no example: it must start anew in every call")
    return held, True
