"""From a scenario and a seed to the parts of a flight: plugins, draws and maps."""
