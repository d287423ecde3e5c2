"""Adaptors from Sionna's channel models to what the receivers take."""

from ..scma.codebook import Codebook
from ..spec.channel import ChannelOptions
from .base import Channel
from .flat import FlatChannel
from .ofdm import OFDMChannel
from .time_domain import TimeDomainChannel


def make_channel(options: ChannelOptions, book: Codebook, num_codewords: int, precision: str) -> Channel:
    if options.is_flat:
        return FlatChannel(options, book, num_codewords)
    return (TimeDomainChannel if options.time_domain else OFDMChannel)(
        options, book, num_codewords, precision
    )
