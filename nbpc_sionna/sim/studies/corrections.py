"""Algorithms that were corrected after counts had been stored.

Each correction that touches a link adds a mark to the end of its task, so old and new counts never pool.
"""

import contextlib
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from ... import _checks
from ...codes import crc, rate_matching
from ...spec.channel import SYSTEM_MODELS, ChannelOptions
from ...spec.detectors import choose_detector
from ...spec.receiver import ReceiverOptions
from . import options as flat

_POLAR_SCHEMES = ("nb-polar", "nb-polar-separate", "polar-separate")


def corrections(
    channel: ChannelOptions, receiver: ReceiverOptions, book: Any, polar: rate_matching.RateMatching | None
) -> dict[str, str]:
    """What has changed for a link, by its mark. `book` is None if unknown, and `polar` for other codes."""
    found = {}
    has_angles = channel.model in SYSTEM_MODELS or str(channel.model).startswith("cdl-")
    if has_angles and channel.speed > 0 and not channel.downlink:
        found["doppler"] = "the Doppler shifts of this uplink were too small"
    if receiver.detector == "auto" and book is not None:
        first = "exact" if book.order ** int(book.graph.sum(axis=1).max()) <= 1024 else "ep"
        with warnings.catch_warnings(action="ignore"):  # building the link has given them
            chosen = choose_detector("detector", "auto", book)
        if chosen != first:
            found[chosen] = f"the detector 'auto' was {first!r} for this codebook, and is now {chosen!r}"
    if polar and polar.known_from < polar.num_symbols and _uses_error_probability(receiver):
        found["shortened"] = "the decoder of this shortened code was too sure of its words"
    return found


def _uses_error_probability(receiver: ReceiverOptions) -> bool:
    bounds = receiver.hold_below, receiver.fix_below, receiver.accept_below
    blends = receiver.feedback == "scan" and receiver.list_trust > 0
    return any(0 < bound < 1 for bound in bounds) or blends or receiver.max_list_size is not None


def _polar_matching(options: Mapping[str, Any]) -> rate_matching.RateMatching | None:
    if "code" in options or options["scheme"] not in _POLAR_SCHEMES:
        return None
    k, n, q = (_checks.integer(name, options[name], 1, 1 << 20) for name in "knq")
    data_bits, symbol_bits = k + crc.length(crc.checked(options["crc"])), max(q.bit_length() - 1, 1)
    return rate_matching.plan(n, data_bits, symbol_bits, options.get("rate_matching", "auto"))


def outdated(task: str, options: Mapping[str, Any], tasks: Collection[str]) -> str:
    """Why stored counts are from before a correction, as far as their options or the other `tasks` show."""
    with contextlib.suppress(
        TypeError, ValueError, KeyError
    ):  # the options of other links, or later releases
        options = {name: flat.OPTIONS[name].read(options[name]) for name in options if name in flat.OPTIONS}
        channel, name, book = flat.channel_of(options), str(options["codebook"]), None
        receiver = flat.receiver_of(options)
        if receiver.detector == "auto" and name.startswith("design:"):  # a file may have changed since
            book = flat.codebook_of(options)
        for mark, reason in corrections(channel, receiver, book, _polar_matching(options)).items():
            if mark not in task.split("-"):
                return reason
    return "the same link has newer counts" if is_superseded(task, tasks) else ""


def is_superseded(task: str, tasks: Collection[str]) -> bool:
    return any(other.startswith(task + "-") for other in tasks)
