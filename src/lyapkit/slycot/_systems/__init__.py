"""The routines of `slycot.analysis`."""
