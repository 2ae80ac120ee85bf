"""`diagnose`: how good a solution from any solver is."""
