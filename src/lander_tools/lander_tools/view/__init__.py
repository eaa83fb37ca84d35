"""Shows a flight in three dimensions, with Rerun."""
