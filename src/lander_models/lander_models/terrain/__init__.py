"""Terrain plugins."""
