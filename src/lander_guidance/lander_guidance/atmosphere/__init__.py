"""Laws for burns in an atmosphere."""
