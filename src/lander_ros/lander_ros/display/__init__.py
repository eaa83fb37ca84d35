"""What viewers are shown: the vehicle, the ground, frames, markers and diagnostics."""
