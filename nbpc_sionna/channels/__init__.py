"""Adaptors from Sionna's channel models to what the receivers take."""

from ..scma.codebook import Codebook
from ..spec.channel import FLAT_MODELS, ChannelOptions
from .base import Channel
from .flat import FlatChannel
from .ofdm import OFDMChannel


def make_channel(options: ChannelOptions, book: Codebook, num_codewords: int, precision: str) -> Channel:
    if options.model in FLAT_MODELS:
        return FlatChannel(options, book, num_codewords)
    return OFDMChannel(options, book, num_codewords, precision)
