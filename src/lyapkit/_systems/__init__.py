"""Functions of state-space systems."""
