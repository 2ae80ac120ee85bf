"""The plain API, which the top level of the package makes public."""
