"""Minimum-fuel descents, as cone programs."""
