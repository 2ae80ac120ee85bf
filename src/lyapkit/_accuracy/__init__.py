"""Runs the checked solve, and settles what it leaves in doubt: the last resort, and the verdict."""
