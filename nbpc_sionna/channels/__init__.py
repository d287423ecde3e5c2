"""Adaptors from Sionna's channel models to what the receivers take."""

from ..channel_options import ChannelOptions
from ..scma.codebook import Codebook
from .flat import Channel, FlatChannel


def make_channel(options: ChannelOptions, book: Codebook, num_codewords: int, precision: str) -> Channel:
    return FlatChannel(options, precision)
