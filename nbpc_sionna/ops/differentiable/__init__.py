"""The receiver with a gradient: no hard decision, no list, and a fixed number of iterations."""
