"""Numba itself: how it is called, taught, hastened and kept from serving stale code."""
