"""Giving the thrust that guidance asks for."""
