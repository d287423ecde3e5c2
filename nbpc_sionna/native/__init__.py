"""The C++ kernels and their binding to XLA."""
