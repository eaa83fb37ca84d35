"""Attitude control, pulse allocation and thruster health."""
