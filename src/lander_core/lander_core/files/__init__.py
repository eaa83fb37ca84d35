"""Text, YAML and CSV, and the layering of one file over another."""
