"""A tight bound on the arrival time."""
