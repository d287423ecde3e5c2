"""The C++ kernels, their operands, and two interfaces to them: plain C, and XLA."""
