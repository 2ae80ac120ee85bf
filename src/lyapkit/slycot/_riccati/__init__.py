"""The Riccati routines of `slycot.synthesis`."""
