"""Laws that lead from orbit to the ground."""
