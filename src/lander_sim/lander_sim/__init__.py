"""Truth: dynamics, actuators, sensors, environment, faults and scoring."""
