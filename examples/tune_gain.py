"""Tune the feedback gain of a sampled double integrator by gradient descent, with PyTorch.

The cost of u = −K x is the trace of the closed loop's Gramian. Its optimum is known: it is the
gain of the Riccati equation. The same descent works where none applies, as for output feedback.
"""

import torch

from lyapkit.torch import dare, dlyap

STEP = 0.5
A = torch.tensor([[1, STEP], [0, 1]], dtype=torch.float64)
B = torch.tensor([[STEP**2 / 2], [STEP]], dtype=torch.float64)
Q = torch.eye(2, dtype=torch.float64)


def cost(gain: torch.Tensor) -> torch.Tensor:
    """The sum of xᵀQx + uᵀu over all time, for a start with unit covariance. K must stabilize."""
    return dlyap(A - B @ gain, Q + gain.T @ gain, trans=True).trace()


def tune(steps: int = 150) -> torch.Tensor:
    gain = torch.tensor([[0.5, 1.0]], dtype=torch.float64, requires_grad=True)
    optimizer = torch.optim.SGD([gain], lr=0.03)
    for _ in range(steps):
        optimizer.zero_grad()
        cost(gain).backward()
        optimizer.step()
    return gain.detach()


if __name__ == "__main__":
    for label, found in ("gradient descent", tune()), ("Riccati equation", dare(A, B, Q)[1]):
        print(f"{label}: K = [{found[0, 0]:.6f}, {found[0, 1]:.6f}], cost {cost(found):.6f}")
