"""Strapdown integration and Kalman filters."""
