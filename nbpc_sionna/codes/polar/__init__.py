"""Non-binary polar codes as descriptions: NumPy, and no TensorFlow."""
