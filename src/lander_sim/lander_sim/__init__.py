"""Truth: dynamics, actuators, sensors, faults and scoring."""
