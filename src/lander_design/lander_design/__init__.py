"""Offline planning: approach, braking, divert, deployment and atmospheric burns."""
