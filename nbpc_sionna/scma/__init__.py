"""SCMA codebooks and interleavers as descriptions: NumPy, no TensorFlow."""
