"""What guidance does when the mission cannot go on as planned."""
