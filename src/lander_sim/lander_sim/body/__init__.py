"""The vehicle's body: its rigid motion, and the bending, slosh and legs that it may have."""
