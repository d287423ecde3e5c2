"""Polar codes over GF(q) in TensorFlow."""

from .turns import Turns

__all__ = ["Turns"]
