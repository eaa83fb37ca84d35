"""Finding and isolating failed actuators."""
