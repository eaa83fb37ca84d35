"""What a flight gave, in the forms that people use: labels, causes, tables and comparisons."""
