"""A file for each kind of equation, with its type and its public functions."""
