"""Goal plugins: how a flight is scored against the truth."""
