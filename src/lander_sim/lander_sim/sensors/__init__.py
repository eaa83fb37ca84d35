"""Sensor plugins."""
