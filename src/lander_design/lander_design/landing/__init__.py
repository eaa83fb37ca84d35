"""Plans for a whole landing."""
