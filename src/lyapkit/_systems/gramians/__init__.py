"""The Gramians of a stable system, and the functions that stand on them."""
