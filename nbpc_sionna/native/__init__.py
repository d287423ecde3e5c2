"""The C++ kernels, their operands, and two doors to them: plain C, and XLA."""
