"""Attitude laws."""
