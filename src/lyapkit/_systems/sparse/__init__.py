"""The low-rank route for a sparse model: its functions, and the measurement of their errors."""
