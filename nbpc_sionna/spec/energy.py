"""What Eb/N0 counts, and the noise variance that follows from it."""

import math
from typing import TypeVar

from .._types import Array
from ..codes.code import Code
from ..scma.codebook import Codebook, num_codewords
from .layout import Layout
from .link import LinkSpec

Decibels = TypeVar("Decibels", float, Array)


def energy_per_bit(code: Code, book: Codebook, includes_crc: bool = False, overhead: float = 1.0) -> float:
    """Eb of a user, whose codewords have a mean energy of 1.

    Args:
        includes_crc: the CRC's bits count as information.
        overhead: all energy sent, pilots and cyclic prefix included, over that of the codewords.
    """
    return num_codewords(code.n, book.label_bits) * overhead / (code.k + code.crc_length * includes_crc)


def layout_of(spec: LinkSpec) -> Layout | None:
    """The link's OFDM grid, unless its channel is flat."""
    codewords = num_codewords(spec.code.n, spec.book.label_bits)
    return None if spec.channel.is_flat else Layout(spec.channel, spec.book, codewords)


def energy_of(spec: LinkSpec) -> float:
    """A link's Eb."""
    layout = layout_of(spec)
    return energy_per_bit(
        spec.code, spec.book, spec.ebno_includes_crc, layout.energy_overhead if layout else 1
    )


def noise_variance(energy: float, ebno_db: Decibels) -> Decibels:
    """N0, the variance of a complex sample of noise, if Eb is `energy`."""
    return energy * 10 ** (-ebno_db / 10)


def snr_offset_db(energy: float, book: Codebook) -> float:
    """SNR less Eb/N0. The SNR is that of one user that sends, per resource element and antenna."""
    return -10 * math.log10(energy * book.num_resources)
