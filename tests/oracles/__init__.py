"""Independent computations of right answers."""
