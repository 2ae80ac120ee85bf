"""Spread a large stack of Lyapunov equations over Dask workers. Needs dask and distributed.

Each chunk is one call of `lyapkit.lyap`, which loops in native code. One call already uses a
machine's cores, so Dask is for stacks that outgrow one machine or its memory. On a cluster, give
`Client` the scheduler's address in place of the local workers.
"""

import argparse
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import lyapkit


def _solve_chunk(a: NDArray[Any], q: NDArray[Any], block_info: Any = None) -> NDArray[Any]:
    try:
        return lyapkit.lyap(a, q)
    except (np.linalg.LinAlgError, ValueError, OverflowError) as error:
        start, _ = block_info[0]["array-location"][0]
        error.add_note(f"Indices count from equation {start}, where this chunk starts.")
        raise


def lyap_stack(a: da.Array, q: da.Array) -> da.Array:
    """Return the lazy X with AX + XAᴴ + Q = 0, for A and Q of shape (count, n, n)."""
    a = a.rechunk({1: -1, 2: -1})  # a matrix must not be split between chunks
    dtype = np.result_type(a.dtype, q.dtype, np.float64)
    return da.map_blocks(_solve_chunk, a, q.rechunk(a.chunks), meta=np.empty((0, 0, 0), dtype))


def main() -> None:
    """Sweep the damping and frequency of an oscillator that white noise drives."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000, help="equations")
    parser.add_argument("--chunk", type=int, default=50_000, help="equations in one task")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()

    # The workers build their own chunks, so the whole stack is never in one place.
    damping = da.linspace(0.05, 2.0, args.count, chunks=args.chunk)
    frequency = da.linspace(1.0, 10.0, args.count, chunks=args.chunk)
    zero = da.zeros_like(damping)
    rows = [[zero, zero + 1], [-(frequency**2), -2 * damping * frequency]]
    a = da.stack([da.stack(row, axis=-1) for row in rows], axis=-2)
    q = da.broadcast_to(np.diag([0.0, 1.0]), a.shape, chunks=(args.chunk, 2, 2))

    variance = lyap_stack(a, q)[:, 0, 0]
    error = abs(variance * 4 * damping * frequency**3 - 1).max()

    with (
        LocalCluster(
            n_workers=args.workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster),
    ):
        print(f"{args.count} equations in {variance.npartitions} chunks on {args.workers} workers")
        print(f"Largest relative error in the variance of the position: {error.compute():.1e}")


if __name__ == "__main__":
    main()
