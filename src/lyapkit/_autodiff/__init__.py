"""What `lyapkit.jax` and `lyapkit.torch` share. Nothing here imports either framework."""
