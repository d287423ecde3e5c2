"""Monte-Carlo construction: genie-aided successive cancellation over sampled channel outputs."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator

import numpy as np

from ..._checks import read_only
from .. import field
from ..rate_matching import RateMatching

CHANNELS = ("awgn", "rayleigh")
MAX_TRIALS = 10_000_000
_CHUNK_VALUES = 1 << 16  # keeps one chunk of trials in the processor's cache
_RESOLUTION = 1e-10  # soft error rates below this are rounding noise, which differs between machines


@dataclasses.dataclass(frozen=True)
class Profile:
    """Per input position: the share of trials decided wrongly, and the mean posterior chance of that."""

    error_rates: np.ndarray
    soft_error_rates: np.ndarray

    def most_reliable(self, count: int, usable: np.ndarray) -> np.ndarray:
        # Where the trials cannot tell positions apart, the polarization weight does (He et al., 2017).
        levels = len(self.error_rates).bit_length() - 1
        weight = field.bits_of(levels) @ 2 ** (np.arange(levels)[::-1] / 4)
        measure = np.round(np.log(np.maximum(self.soft_error_rates, _RESOLUTION)), 4)
        order = np.lexsort((-weight[usable], measure[usable]))
        return np.sort(usable[order[:count]])


def default_trials(q: int, num_symbols: int) -> int:
    """10,000, or down to 500 for fields above GF(16) and long codes, to keep construction short."""
    return max(500, int(10_000 * min(1, 16 / q, 4096 / (q * num_symbols))))


def genie_profile(samples: Iterable[np.ndarray], q: int, gamma: int) -> Profile:
    """Decode chunks of probabilities [q, symbols, trials] in which every sent symbol is 0."""
    bits = field.bits_of(q.bit_length() - 1)
    hadamard = 1.0 - 2 * (bits @ bits.T % 2)
    times_gamma = field.products(q)[gamma]

    def transform(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
        return (matrix @ values.reshape(q, -1)).reshape(values.shape)

    errors: np.ndarray | float = 0.0
    soft_errors: np.ndarray | float = 0.0
    trials = 0
    for sample in samples:
        # Axes: value, position in the node, node, trial. All nodes of a level are decoded at once.
        messages = sample[:, :, None, :]
        while (half := messages.shape[1] // 2) > 0:
            upper, lower = messages[:, :half], messages[:, half:]
            spectrum = transform(hadamard, upper)
            spectrum *= transform(hadamard[:, times_gamma], lower)
            children = np.empty((q, half, messages.shape[2], 2, messages.shape[3]))
            np.maximum(transform(hadamard / q, spectrum), 1e-30, out=children[:, :, :, 0])
            right = upper[times_gamma]
            right *= lower
            right += 1e-100
            np.multiply(right, 1 / right.sum(axis=0), out=children[:, :, :, 1])
            messages = children.reshape(q, half, -1, messages.shape[3])
        leaves = messages[:, 0]
        rival = leaves[1:].max(axis=0)
        errors += (rival >= leaves[0] * (1 - 1e-9)).sum(axis=-1)
        soft_errors += (leaves.sum(axis=0) - np.maximum(rival, leaves[0])).sum(axis=-1)
        trials += sample.shape[-1]
    return Profile(read_only(np.asarray(errors) / trials), read_only(np.asarray(soft_errors) / trials))


def chunk_trials(q: int, num_symbols: int) -> int:
    return max(4, _CHUNK_VALUES // (q * num_symbols))


def _bpsk_samples(
    matching: RateMatching, esno: float, channel: str, trials: int, seed: int
) -> Iterator[np.ndarray]:
    # NumPy promises that RandomState's stream never changes; it makes no such promise for Generator.
    random = np.random.RandomState(seed)
    width, size = matching.symbol_bits, matching.num_symbols
    copies = np.bincount(matching.sent_bits, minlength=size * width).reshape(size, width).T[..., None]
    chunk = chunk_trials(1 << width, size)
    for start in range(0, trials, chunk):
        shape = (width, size, min(chunk, trials - start))
        gain = random.standard_gamma(copies, shape) if channel == "rayleigh" else copies
        mean = 4 * esno * gain
        llr = mean + np.sqrt(2 * mean) * random.standard_normal(shape)
        llr[:, matching.known_from :] = np.inf
        one = 1 / (1 + np.exp(np.minimum(llr, 100)))
        sample = np.ones((1, *shape[1:]))
        for bit in one[::-1]:
            sample = np.concatenate([sample * (1 - bit), sample * bit])
        yield sample


@functools.lru_cache(maxsize=64)
def bpsk_profile(
    matching: RateMatching, gamma: int, esno: float, channel: str, trials: int, seed: int
) -> Profile:
    """The profile over BPSK at the linear Es/N0 `esno`."""
    samples = _bpsk_samples(matching, esno, channel, trials, seed)
    return genie_profile(samples, 1 << matching.symbol_bits, gamma)
