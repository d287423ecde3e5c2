"""Algorithms that were corrected after counts had been stored.

Each correction that touches a link adds a mark to the end of its task, so old and new counts never pool.
"""

import contextlib
import warnings
from collections.abc import Collection, Mapping
from typing import Any

from ...options.channel import SYSTEM_MODELS, ChannelOptions
from ...options.detectors import choose_detector
from . import options as flat


def corrections(channel: ChannelOptions, detector: str, book: Any) -> dict[str, str]:
    """What has changed for a link, by its mark. `book` is None where it is not known."""
    found = {}
    has_angles = channel.model in SYSTEM_MODELS or str(channel.model).startswith("cdl-")
    if has_angles and channel.speed > 0 and not channel.downlink:
        found["doppler"] = "the Doppler shifts of this uplink were too small"
    if detector == "auto" and book is not None:
        first = "exact" if book.order ** int(book.graph.sum(axis=1).max()) <= 1024 else "ep"
        with warnings.catch_warnings(action="ignore"):  # building the link has given them
            chosen = choose_detector("detector", "auto", book)
        if chosen != first:
            found[chosen] = f"the detector 'auto' was {first!r} for this codebook, and is now {chosen!r}"
    return found


def outdated(task: str, options: Mapping[str, Any], tasks: Collection[str]) -> str:
    """Why stored counts are from before a correction, as far as their options or the other `tasks` show."""
    with contextlib.suppress(
        TypeError, ValueError, KeyError
    ):  # the options of other links, or later releases
        options = {name: flat.OPTIONS[name].read(options[name]) for name in options if name in flat.OPTIONS}
        channel, name, book = flat.channel_of(options), str(options["codebook"]), None
        detector = flat.receiver_of(options).detector
        if detector == "auto" and name.startswith("design:"):  # a file may have changed since
            book = flat.codebook_of(options)
        for mark, reason in corrections(channel, detector, book).items():
            if mark not in task.split("-"):
                return reason
    return "the same link has newer counts" if is_superseded(task, tasks) else ""


def is_superseded(task: str, tasks: Collection[str]) -> bool:
    return any(other.startswith(task + "-") for other in tasks)
