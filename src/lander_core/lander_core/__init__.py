"""Frames, vehicles, signals, plugin interfaces and scenario files."""
