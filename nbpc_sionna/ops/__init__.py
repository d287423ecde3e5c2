"""The algorithms as tensor functions: their TensorFlow definitions, and the choice of back end.

The TensorFlow definitions keep the batch in the last axis, along which XLA vectorises.
"""
