"""`python -m lyapkit check`: an installation against known solutions and the reference Fortran."""
