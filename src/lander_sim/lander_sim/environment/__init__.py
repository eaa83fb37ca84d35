"""Gravity, terrain and atmosphere plugins."""
