"""The detectors in TensorFlow."""
