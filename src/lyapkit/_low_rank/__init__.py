"""Low-rank factors of the solutions of large sparse Lyapunov equations."""
