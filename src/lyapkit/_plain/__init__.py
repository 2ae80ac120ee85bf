"""The Python API, which the top level of the package makes public."""
