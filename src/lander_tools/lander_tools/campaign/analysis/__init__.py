"""What the rows of a campaign say: its statistics, its summary and its report."""
