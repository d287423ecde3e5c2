"""Monte-Carlo construction: genie-aided successive cancellation over sampled channel outputs."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator

import numpy as np

from ..._checks import read_only
from .. import field
from ..code import Code
from ..rate_matching import RateMatching

CHANNELS = ("awgn", "rayleigh")
MAX_TRIALS = 10_000_000
_CHUNK_VALUES = 1 << 16  # keeps one chunk of trials in the processor's cache
_UNTHREADED_PRODUCTS = 1 << 18  # OpenBLAS spreads more over threads, ten times slower on a busy machine
_RESOLUTION = 1e-10  # soft error rates below this are rounding noise, which differs between machines
_RESOLVED = 10  # a sum over the trials from which its mean is trusted
_LEAST_CONFUSION = 1e-6  # of a code symbol: above the rounding noise


@dataclasses.dataclass(frozen=True)
class Profile:
    """Per input position: the share of trials decided wrongly, and the mean posterior chance of that.

    `confusion` [position, d], if asked for, is the Bhattacharyya parameter of two values that differ by d.
    """

    error_rates: np.ndarray
    soft_error_rates: np.ndarray
    confusion: np.ndarray | None = None

    def most_reliable(self, count: int, usable: np.ndarray) -> np.ndarray:
        # Where the trials cannot tell positions apart, the polarization weight does (He et al., 2017).
        levels = len(self.error_rates).bit_length() - 1
        weight = field.bits_of(levels) @ 2 ** (np.arange(levels)[::-1] / 4)
        measure = np.round(np.log(np.maximum(self.soft_error_rates, _RESOLUTION)), 4)
        order = np.lexsort((-weight[usable], measure[usable]))
        return np.sort(usable[order[:count]])


def esno(code: Code, ebno_db: float) -> float:
    """Linear Es/N0 over BPSK. Constructions count the CRC as information."""
    return 10 ** (ebno_db / 10) * (code.k + code.crc_length) / code.n


def default_trials(q: int, num_symbols: int) -> int:
    """10,000, or down to 500 for fields above GF(16) and long codes, to keep construction short."""
    return max(500, int(10_000 * min(1, 16 / q, 4096 / (q * num_symbols))))


def genie_profile(samples: Iterable[np.ndarray], q: int, gamma: int, with_confusion: bool = False) -> Profile:
    """Decode chunks of probabilities [q, symbols, trials] in which every sent symbol is 0."""
    bits = field.bits_of(q.bit_length() - 1)
    hadamard = 1.0 - 2 * (bits @ bits.T % 2)
    times_gamma = field.products(q)[gamma]

    def transform(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
        columns = values.reshape(q, -1)
        out, step = np.empty(columns.shape), _UNTHREADED_PRODUCTS // q**2 if q <= 64 else columns.shape[1]
        for first in range(0, columns.shape[1], step):
            np.matmul(matrix, columns[:, first : first + step], out=out[:, first : first + step])
        return out.reshape(values.shape)

    overlaps: dict[int, np.ndarray] = {}  # per level, summed over the trials: [d, position in the node, node]

    def measure(messages: np.ndarray) -> None:
        if with_confusion:
            spectrum = transform(hadamard, np.sqrt(messages))
            power = transform(hadamard / q, np.einsum("...t,...t", spectrum, spectrum))
            overlaps[messages.shape[1]] = overlaps.get(messages.shape[1], 0) + power

    errors: np.ndarray | float = 0.0
    soft_errors: np.ndarray | float = 0.0
    trials = 0
    for sample in samples:
        # Axes: value, position in the node, node, trial. All nodes of a level are decoded at once.
        messages = sample[:, :, None, :]
        measure(messages)
        while (half := messages.shape[1] // 2) > 0:
            upper, lower = messages[:, :half], messages[:, half:]
            spectrum = transform(hadamard, upper)
            spectrum *= transform(hadamard[:, times_gamma], lower)
            children = np.empty((q, half, messages.shape[2], 2, messages.shape[3]))
            np.maximum(transform(hadamard / q, spectrum), 1e-30, out=children[:, :, :, 0])
            measure(children[:, :, :, 0])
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
    confusion = read_only(_confusion(list(overlaps.values()), trials, times_gamma)) if overlaps else None
    return Profile(
        read_only(np.asarray(errors) / trials), read_only(np.asarray(soft_errors) / trials), confusion
    )


def _confusion(overlaps: list[np.ndarray], trials: int, times_gamma: np.ndarray) -> np.ndarray:
    """Sampling misses small values. So a right child takes the product of its inputs' values, which is
    exact, and a left child their union bound wherever the trials do not resolve it."""
    nodes = np.maximum(overlaps[0] / trials, _LEAST_CONFUSION)
    differences = np.arange(len(nodes))
    for sums in overlaps[1:]:
        upper, lower = np.split(nodes, 2, axis=1)
        union = sum(upper[differences ^ shift] * part for shift, part in zip(times_gamma, lower, strict=True))
        left = np.minimum(union, np.maximum(sums, _RESOLVED) / trials)
        nodes = np.stack([left, upper[times_gamma] * lower], axis=-1).reshape(*left.shape[:2], -1)
    return np.asarray(nodes[:, 0].T)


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
    matching: RateMatching,
    gamma: int,
    esno: float,
    channel: str,
    trials: int,
    seed: int,
    with_confusion: bool,
) -> Profile:
    """The profile over BPSK at the linear Es/N0 `esno`."""
    samples = _bpsk_samples(matching, esno, channel, trials, seed)
    return genie_profile(samples, 1 << matching.symbol_bits, gamma, with_confusion)


def bhattacharyya_logs(matching: RateMatching, nats: np.ndarray) -> np.ndarray:
    """[channel, position]: the logarithms of a binary code's bounds, if a bit sent has the bound e^-nats."""
    copies = np.bincount(matching.sent_bits, minlength=matching.num_symbols * matching.symbol_bits)
    nodes = -np.outer(nats, copies.reshape(matching.num_symbols, -1).mean(axis=1))[:, None]
    nodes[..., matching.known_from :] = -1e9
    while nodes.shape[2] > 1:
        upper, lower = np.split(nodes, 2, axis=2)
        high, low = np.maximum(upper, lower), np.minimum(upper, lower)
        either = high + np.log1p(-np.exp(low - high) * np.expm1(high))  # a + b - ab
        nodes = np.stack([either, upper + lower], axis=2).reshape(len(nats), -1, upper.shape[2])
    return np.asarray(nodes[..., 0])
