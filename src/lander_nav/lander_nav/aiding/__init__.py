"""Residual, Jacobian and noise of each aiding sensor, as a stage that the filter calls."""
