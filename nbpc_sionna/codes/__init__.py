"""Channel codes as immutable descriptions, without TensorFlow."""
