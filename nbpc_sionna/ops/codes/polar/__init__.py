"""Polar codes over GF(q) in TensorFlow."""

from .encoder import encode
from .turns import Turns

__all__ = ["Turns", "encode"]
