"""Vectors, quaternions, rays and random streams."""
