"""From a wanted change of motion to on-times."""
