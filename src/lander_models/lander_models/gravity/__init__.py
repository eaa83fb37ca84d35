"""Gravity plugins."""
