"""Finite sets of channels: which examples a frame takes, and how many different ones the frames have met."""

import functools

import numpy as np

_MOST_REMEMBERED = 1 << 20


def digests(gains: np.ndarray) -> np.ndarray:
    """A hash [example, transmitter] of gains [example, A, transmitter, path, time step]; 0 for zeros."""
    first = np.ascontiguousarray(np.moveaxis(gains[..., 0], 2, 1) + 0)  # the sum turns -0 into 0
    words = first.view(np.uint32).reshape(*first.shape[:2], -1)
    return np.asarray(words @ (np.random.default_rng(0).integers(0, 1 << 64, words.shape[-1], np.uint64) | 1))


class DistinctLinks:
    """Counts the links, each from one transmitter to the receiver, that no earlier example had.

    Examples are not compared as a whole, since a generator may combine a few users in ever new ways.
    """

    def __init__(self) -> None:
        self.count, self.has_repeats = 0.0, False
        self._seen: set[int] = set()

    def add(self, hashes: np.ndarray) -> None:
        for example in hashes.tolist():
            links = [link for link in example if link]
            new = sum(link not in self._seen for link in links)
            self.has_repeats |= new < len(links)
            if len(self._seen) < _MOST_REMEMBERED:
                self._seen.update(links)
            elif self.has_repeats:  # a link that seems new may have been forgotten
                return
            self.count += len(example) * (new / len(links) if links else not self.has_repeats)


def independent_frames(distinct_links: float, links_per_frame: int, frames: int) -> int:
    """How many of these frames could have had no link in common."""
    return min(max(round(distinct_links) // links_per_frame, 1), frames)


def shuffled(seed: int, count: int, per_frame: int, first_frame: int, frames: int) -> np.ndarray:
    """The examples [frame, per_frame] of frames that go through `count`, in a new order in each pass."""
    if count == 1:
        return np.zeros([frames, per_frame], int)
    per_pass = max(count // per_frame, 1)  # so that a frame has no example twice if it can
    first, skipped = divmod(first_frame, per_pass)
    passes = range(first, first + max(-(-(skipped + frames) // per_pass), 1))
    orders = np.array([_order(seed, index, count) for index in passes])
    numbers = orders[:, np.arange(per_pass * per_frame) % count].reshape(-1, per_frame)
    return numbers[skipped : skipped + frames]


@functools.lru_cache(16)
def _order(seed: int, index: int, count: int) -> np.ndarray:
    return np.random.default_rng([seed, index]).permutation(count)
