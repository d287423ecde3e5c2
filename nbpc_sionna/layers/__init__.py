"""Keras layers: shapes, dtypes and configuration. The algorithms are in `ops`."""

from .codebook import TrainableCodebook
from .foms import FOMSDemapper, FOMSMapper
from .polar import NBPolarDecoder, NBPolarEncoder
from .receiver import JIDDReceiver
from .scma import SCMADetector, SCMAModulator
from .transmitter import Transmitter

__all__ = [
    "FOMSDemapper",
    "FOMSMapper",
    "JIDDReceiver",
    "NBPolarDecoder",
    "NBPolarEncoder",
    "SCMADetector",
    "SCMAModulator",
    "TrainableCodebook",
    "Transmitter",
]
