"""Drawing a `ChannelSet` from a model, as a `Link` would draw its frames' channels."""

import dataclasses

import numpy as np
from sionna.phy.channel.tr38901 import CDL

from .. import _checks
from .._types import Settings
from ..spec.channel import LINK_MODELS, ChannelOptions
from ..spec.channel_set import ChannelSet
from ..spec.declaration import changes
from ..spec.layout import PRB_WIDTH
from ..spec.set_axes import MAX_LINKS, MAX_VALUES, Arranged, joined
from .models import PathSource
from .seeding import seeded, state_of, with_own_generator_at

_OF_THE_MODEL = (
    *("model", "antennas", "downlink", "delay_spread", "speed", "carrier_frequency", "antenna_correlation"),
    *("k_factor_db", "direct_phase", "nakagami_m"),
    *("symbols", "subcarrier_spacing", "cyclic_prefix_length", "subcarriers", "prbs"),  # the time steps
)
_SLOT = 14
_USERS_AT_ONCE = 2
_LINKS_PER_CALL = 1536


def drawn(model: object, count: int, seed: int, given: Settings) -> tuple[Arranged, float]:
    """The channels, and their time steps per second."""
    count, seed = _checks.integer("count", count, 1, MAX_LINKS), _checks.integer("seed", seed, 0, 2**32 - 1)
    options = _options(model, given)
    rate = _symbol_rate(options)
    users, moves = (1, options.speed > 0) if isinstance(options.model, str) else _probed(options, rate)
    links = _USERS_AT_ONCE if users == 1 and _is_uplink_cdl(options) else users
    steps = (options.symbols or _SLOT) if moves else 1
    # The paths are never normalised; this leaves the warning about path loss to the link.
    source = PathSource(dataclasses.replace(options, normalize=True), links, steps, rate, "single")
    parts: list[Arranged] = []
    with seeded([seed, 2]):
        while (missing := count - sum(len(part.gains) for part in parts)) > 0:
            frames = min(-(-missing * users // links), max(_LINKS_PER_CALL // links, 1))
            gains, delays = map(np.asarray, source(frames))
            if (values := gains.size // (frames * links) * users * count) > MAX_VALUES:
                raise ValueError(f"a ChannelSet holds at most {MAX_VALUES:,} gains, and these are {values:,}")
            both = (each.swapaxes(1, 2) for each in (gains, np.broadcast_to(delays, gains.shape[:4])))
            parts.append(Arranged(*(each.reshape(-1, users, *each.shape[2:])[:missing] for each in both)))
    return joined(parts), rate


def _is_uplink_cdl(options: ChannelOptions) -> bool:
    """Its line of sight gets a phase of its own only where a frame has several users."""
    return not options.downlink and (options.model in LINK_MODELS[5:] or isinstance(options.model, CDL))


def _options(model: object, given: Settings) -> ChannelOptions:
    if isinstance(model, ChannelOptions):
        options = dataclasses.replace(model, **given)
    else:
        options = ChannelOptions(model, **given)
    if options.is_flat or isinstance(options.model, ChannelSet):
        raise ValueError(
            f"a set is drawn from a model with paths, such as 'tdl-a', not from {options.model!r}"
        )
    for name in changes(options).keys() - _OF_THE_MODEL:
        raise ValueError(f"{name} has no effect on the paths that are drawn: give it to the link")
    return options


def _symbol_rate(options: ChannelOptions) -> float:
    width, prefix = options.subcarriers or PRB_WIDTH * (options.prbs or 0), options.cyclic_prefix_length
    if prefix and not width:
        raise ValueError("cyclic_prefix_length needs subcarriers or prbs here, to tell a symbol's duration")
    return options.subcarrier_spacing * (width / (width + prefix) if prefix else 1)


def _probed(options: ChannelOptions, rate: float) -> tuple[int, bool]:
    """The transmitters in an example of a user's model, and whether it may change over time."""
    try:
        with with_own_generator_at(state_of([0, 0])):
            gains = np.asarray(options.model(1, 2, rate)[0])
        return gains.shape[3], bool((gains != gains[..., :1]).any())
    except (AttributeError, ValueError, TypeError, IndexError):  # `PathSource` tells what is wrong
        return 1, True
