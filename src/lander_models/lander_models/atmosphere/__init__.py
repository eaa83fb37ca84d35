"""Atmosphere plugins."""
