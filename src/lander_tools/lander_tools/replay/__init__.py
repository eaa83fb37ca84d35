"""Running flight software again on recorded sensor data."""
