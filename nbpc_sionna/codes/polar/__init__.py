"""Non-binary polar codes as descriptions: NumPy and galois, no TensorFlow."""
