"""Algorithms that were corrected after counts had been stored.

Each correction that touches a link adds a mark to the end of its task, so old and new counts never pool.
"""

from typing import NamedTuple

from ..codes.rate_matching import RateMatching
from ..scma.codebook import Codebook
from .channel import SYSTEM_MODELS, ChannelOptions
from .detectors import choose_detector
from .link import LinkSpec
from .receiver import ReceiverOptions


class Traits(NamedTuple):
    """What decides whether a correction touches a link. A result file tells no more than this."""

    channel: ChannelOptions
    receiver: ReceiverOptions
    book: Codebook | None  # if it is known
    polar: RateMatching | None  # for a polar code with the list decoder

    @classmethod
    def of(cls, spec: LinkSpec) -> "Traits":
        polar = spec.code.matching if spec.code.has_error_probability else None
        return cls(spec.channel, spec.receiver, spec.book, polar)


def corrections(link: Traits) -> dict[str, str]:
    """What has changed for a link, by its mark. A new mark goes last."""
    found, channel, receiver, book = {}, link.channel, link.receiver, link.book
    has_angles = channel.model in SYSTEM_MODELS or str(channel.model).startswith("cdl-")
    if has_angles and channel.speed > 0 and not channel.downlink:
        found["doppler"] = "the Doppler shifts of this uplink were too small"
    if receiver.detector == "auto" and book is not None:
        first = "exact" if book.order ** int(book.graph.sum(axis=1).max()) <= 1024 else "ep"
        if (chosen := choose_detector("detector", "auto", book, warns=False)) != first:
            found[chosen] = f"the detector 'auto' was {first!r} for this codebook, and is now {chosen!r}"
    if link.polar and link.polar.known_from < link.polar.num_symbols and _uses_error_probability(receiver):
        found["shortened"] = "the decoder of this shortened code was too sure of its words"
    return found


def _uses_error_probability(receiver: ReceiverOptions) -> bool:
    bounds = receiver.hold_below, receiver.fix_below, receiver.accept_below
    blends = receiver.feedback == "scan" and receiver.list_trust > 0
    return any(0 < bound < 1 for bound in bounds) or blends or receiver.max_list_size is not None
