"""Keras layers: shapes, dtypes and configuration. The algorithms are in `ops`."""

from .channel import SCMAChannel
from .codebook import TrainableCodebook
from .foms import FOMSDemapper, FOMSMapper
from .metrics import BitErrorRate, BlockErrorRate
from .polar import NBPolarDecoder, NBPolarEncoder
from .receiver import JIDDReceiver
from .scma import SCMADetector, SCMAModulator
from .soft import SoftJIDDReceiver, SoftPolarDecoder
from .transmitter import Transmitter

__all__ = [
    "BitErrorRate",
    "BlockErrorRate",
    "FOMSDemapper",
    "FOMSMapper",
    "JIDDReceiver",
    "NBPolarDecoder",
    "NBPolarEncoder",
    "SCMAChannel",
    "SCMADetector",
    "SCMAModulator",
    "SoftJIDDReceiver",
    "SoftPolarDecoder",
    "TrainableCodebook",
    "Transmitter",
]
