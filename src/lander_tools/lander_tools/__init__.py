"""The lander command: engines, bags, campaigns and reports."""
