"""The options of the receiver and the channel, without TensorFlow."""
