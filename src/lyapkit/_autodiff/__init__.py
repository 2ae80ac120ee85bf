"""The workings of `lyapkit.jax` and `lyapkit.torch`, most of which they share."""
