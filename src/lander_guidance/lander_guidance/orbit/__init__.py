"""Laws for turns, burns and releases in orbit."""
