"""What every layer uses: arrays, stacks, Schur forms, progress and errors."""
