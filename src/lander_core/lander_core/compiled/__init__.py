"""Kernels, the bus, stages and the loop."""
