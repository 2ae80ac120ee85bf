"""The models that users bring, their results in hundreds of bits, and a judge of solvers."""
