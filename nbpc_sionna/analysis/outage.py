"""Outage in block fading: how often the channel of a frame cannot carry the users' rates."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from ..codes.code import Code
from ..core import fading
from ..core.backend import ArrayBackend
from ..scma.codebook import Codebook, num_codewords
from ..spec import energy
from ..spec.channel import BLOCK_MODELS, FLAT_MODELS, ChannelOptions, resolve_channel

MODELS = (*FLAT_MODELS, *BLOCK_MODELS)
FIELDS = (
    *("antennas", "user_powers_db", "downlink", "power_spread_db"),
    *("k_factor_db", "nakagami_m", "coherence", "antenna_correlation", "direct_phase"),
)
MAX_USERS, MAX_ON_RESOURCE = 14, 7
MAX_DB = 100
MAX_WORK = 10**10  # about half a minute
_WORK_AT_ONCE = 10**7
_EVENTS, _FEWEST_EVENTS = 1000, 20
_RESOLUTION_DB = 0.01

Grams = list[np.ndarray]  # each resource's products of gains, [user, user, block, draw]


def outage_probability(
    code: Code,
    book: Codebook,
    channel: str | ChannelOptions,
    ebno_db: ArrayLike,
    *,
    per_block: bool = False,
    draws: int = 100_000,
) -> Any:
    """The share of frames in which some set of users lacks information even once the others are known.

    It bounds the frame error rate of long codes, for any points with the codebook's energy per user and
    resource, and a known channel. It is estimated from seeded draws of the channel.

    Args:
        code: gives k and n.
        channel: a flat or block model, with the options that shape its fading.
        ebno_db: per payload bit; one value or an array.
        per_block: count the users who cannot be decoded if all send Gaussian codewords, and not frames.

    Examples:
        >>> code, book = nb.PolarCode(k=128, n=256), nb.Codebook.named("qpsk")
        >>> round(analysis.outage_probability(code, book, "block-rayleigh", 10), 2)
        0.09
    """
    values = np.asarray(ebno_db)
    ebnos = np.array([_checks.real("ebno_db", each, -MAX_DB, MAX_DB) for each in values.ravel().tolist()])
    rising, places = np.unique(ebnos, return_inverse=True)
    frames, rates = _Frames(code, book, channel, per_block), np.zeros(len(rising))
    for grams in frames.draw(_checks.integer("draws", draws, 1, MAX_WORK)):
        for index, each in enumerate(rising):
            lost, grams = frames.failing(grams, each)  # a frame that is clear stays so
            rates[index] += lost / draws
    return rates[places].reshape(values.shape) if values.ndim else float(rates[0])


def outage_ebno_db(
    code: Code, book: Codebook, channel: str | ChannelOptions, error_rate: float, *, per_block: bool = False
) -> float:
    """The Eb/N0 per payload bit at which `outage_probability` falls to `error_rate`.

    The standard error is about 0.14 dB with no diversity, and less with more.

    Examples:
        >>> code, book = nb.PolarCode(k=128, n=256), nb.Codebook.named("qpsk")
        >>> round(analysis.outage_ebno_db(code, book, "block-rayleigh", 0.01))
        20
    """
    frames = _Frames(code, book, channel, per_block)
    error_rate = _checks.real("error_rate", error_rate, 1e-300, 0.5)
    # More blocks make the curve steeper, so that fewer outages place it as well.
    events = max(_EVENTS // len(frames.lengths), _FEWEST_EVENTS)
    draws, scouts = math.ceil(events / error_rate), max(events // 2, 200)
    batches = frames.draw(draws)
    # A few draws find an Eb/N0 that is surely too low. Only frames that fail there need to be kept.
    low = frames.search(frames.draw(scouts), -MAX_DB, scouts * min(4 * error_rate + 0.05, 0.9))
    found = frames.search(batches, low - _RESOLUTION_DB, draws * error_rate)
    if found > MAX_DB - _RESOLUTION_DB:
        raise ValueError(f"the outage stays above {error_rate:g} up to {MAX_DB} dB")
    return found


class _Frames:
    """Draws channels, and finds who is in outage. The last axis of every array runs over the draws."""

    def __init__(self, code: Code, book: Codebook, channel: str | ChannelOptions, per_block: bool) -> None:
        self._options = options = resolve_channel(channel)
        _checks.choice("the channel of an outage", options.model, MODELS)
        for field in dataclasses.fields(options)[1:]:
            if field.name not in FIELDS and getattr(options, field.name) != field.default:
                raise ValueError(
                    f"the outage is that of a known channel with no grid: leave {field.name} out"
                )
        code, self._book = _checks.instance("code", code, Code), _checks.instance("book", book, Codebook)
        users = _checks.integer("the number of users of an outage", book.num_users, 1, MAX_USERS)
        self.lengths = np.bincount(fading.blocks(options, num_codewords(code.n, book.label_bits)))
        self._energy_per_bit = energy.energy_per_bit(code, book)
        self._amplitudes = np.sqrt(np.mean(abs(book.points) ** 2, 1)) * options.amplitudes(users)[:, None]

        members = np.arange(1 << users)[:, None] >> np.arange(users) & 1
        self._needs = (members.sum(axis=1) * code.k * math.log(2)).astype("f4")
        self._losses = members.mean(axis=1) if _checks.flag("per_block", per_block) else members.max(axis=1)
        self._users = [np.flatnonzero(row) for row in book.graph]
        # Each set of users, numbered among those of each resource, picks one term per resource.
        subsets = [members[:, own] @ (1 << np.arange(len(own))) for own in self._users]
        _checks.integer("the number of users on a resource", max(map(len, self._users)), 1, MAX_ON_RESOURCE)
        self._sums = np.vstack([np.arange(each[-1] + 1)[:, None] == each for each in subsets]).astype("f4")
        by_block = sum(4 * (1 << len(own)) + len(own) ** 2 * options.antennas for own in self._users)
        self._work = 8 * len(self.lengths) * by_block + len(members) * (1 + len(self._sums) // 64)
        self._at_once = max(_WORK_AT_ONCE // self._work, 1)

    def draw(self, draws: int) -> Iterator[Grams]:
        """In batches."""
        if draws * self._work > MAX_WORK:
            raise ValueError(
                f"this outage would take {draws:.3g} draws of the channel, and the limit at this size is "
                f"{MAX_WORK // self._work:,}: ask for a higher error rate or fewer draws"
            )
        random, size = np.random.default_rng(0), self._at_once
        return (self._grams(self._gains(random, min(size, draws - first))) for first in range(0, draws, size))

    def search(self, batches: Iterable[Grams], low: float, allowed: float) -> float:
        """Bisects for the Eb/N0 above `low` at which the losses fall to `allowed`."""
        high, kept = float(MAX_DB), [self.failing(grams, low)[1] for grams in batches]
        while high - low > _RESOLUTION_DB:
            middle = (low + high) / 2
            losses, left = zip(*(self.failing(grams, middle) for grams in kept), strict=True)
            low, high, kept = (middle, high, list(left)) if sum(losses) > allowed else (low, middle, kept)
        return (low + high) / 2

    def failing(self, grams: Grams, ebno_db: float) -> tuple[float, Grams]:
        """The sum of the losses, and the frames that have any."""
        if not grams[0].shape[-1]:
            return 0, grams
        snr = 1 / energy.noise_variance(self._energy_per_bit, ebno_db)
        nats = np.vstack([self.lengths @ _log_determinants(snr * gram) for gram in grams])
        surplus = nats.T.astype("f4") @ self._sums - self._needs
        # The surplus is submodular, so all users outside its least set can be decoded, and none within.
        worst = surplus.argmin(axis=1)
        return self._losses[worst].sum(), [gram[..., worst > 0] for gram in grams]

    def _grams(self, gains: np.ndarray) -> Grams:
        own = [gains[:, users, resource] for resource, users in enumerate(self._users)]
        return [np.einsum("ai...,aj...->ij...", h.conj(), h) for h in own]

    def _gains(self, random: np.random.Generator, count: int) -> np.ndarray:
        """[A, J, K, block, draw]."""
        options, (users, resources) = self._options, self._amplitudes.shape
        links, bands = 1 if options.downlink else users, resources if options.model in FLAT_MODELS else 1
        shape = options.antennas, links, bands, len(self.lengths), count
        gains, phasors, xp = np.ones(shape), np.ones(()), ArrayBackend()
        if options.fading:
            gains = random.normal(0, math.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]
        if options.direct_phase == "per-user":
            phasors = np.exp(2j * np.pi * random.random((links, 1, 1, count)))
            gains = gains / phasors  # so that the scattered part keeps the phase that was drawn
        gains = fading.faded(xp, options, gains[None], lambda: phasors)[0]
        if options.power_spread_db:
            size = users, 1, 1, count
            gains = gains * fading.spread_amplitudes(
                xp, options, lambda low, high: random.uniform(low, high, size)
            )
        return gains * self._amplitudes[..., None, None]


def _log_determinants(gram: np.ndarray) -> np.ndarray:
    """Of 1 + gram [user, user, ...] on each set of users, [set, ...], by eliminating them in turn."""
    rest, logs = gram[None], np.zeros([1, *gram.shape[2:]])
    for _ in gram:
        pivot, without = 1 + np.maximum(rest[:, 0, 0].real, 0), rest[:, 1:, 1:]
        rest = np.concatenate([without, without - rest[:, 1:, :1] * rest[:, :1, 1:] / pivot[:, None, None]])
        logs = np.concatenate([logs, logs + np.log(pivot)])
    return logs
