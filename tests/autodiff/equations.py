"""Small problems for every differentiable function, with all of its matrices."""

import numpy as np
import pytest

import lyapkit

CASES = [
    ("lyap", "AQE", {}),
    ("lyap", "AQ", {"trans": True}),
    ("dlyap", "AQE", {"trans": True}),
    ("dlyap", "AQ", {}),
    ("sylvester", "ABC", {}),
    ("dsylvester", "ABC", {}),
    ("care", "ABQRSE", {}),
    ("care", "ABQ", {"stabilizing": False}),
    ("dare", "ABQRSE", {}),
    ("dare", "ABQ", {}),
    ("h2norm", "ABCE", {}),
    ("h2norm", "ABCD", {"discrete": True}),
]


class Problem:
    def __init__(self, name, letters, options, is_complex=False):
        self.name, self.letters, self.options = name, letters, options
        rng = np.random.default_rng(0)

        def draw(*shape):
            parts = rng.uniform(-1, 1, (2, *shape))
            return parts[0] + 1j * parts[1] if is_complex else parts[0]

        def definite(n):
            return (root := draw(n, n)) @ root.conj().T + np.eye(n)

        is_discrete = name.startswith("d") or options.get("discrete")
        matrices = {
            "A": draw(3, 3) / 4 - np.eye(3) * (not is_discrete),
            "B": draw(2, 2) / 3 if "sylvester" in name else draw(3, 2),
            "C": draw(3, 2) if "sylvester" in name else draw(1, 3),
            "D": draw(1, 2),
            "E": np.eye(3) + draw(3, 3) / 8,
            "Q": draw(3, 3) if "lyap" in name else definite(3),
            "R": definite(2),
            "S": draw(3, 2) / 4,
        }
        matrices["A"] *= 1 if options.get("stabilizing", True) else -1
        self.matrices = [matrices[letter] for letter in letters]

    def on(self, module):
        """A function of the matrices alone, which returns a tuple."""

        def function(*matrices):
            given = dict(zip(self.letters, matrices, strict=True))
            result = getattr(module, self.name)(**given, **self.options)
            return (result[0], result[-1]) if isinstance(result, tuple) else (result,)

        return function

    def expected(self, *matrices):
        return self.on(lyapkit)(*matrices or self.matrices)


def problems(*, real=CASES, complex=()):
    both = [(*case, False) for case in real] + [(*case, True) for case in complex]
    ids = [f"{name}-{letters}-{'complex' if flag else 'real'}" for name, letters, _, flag in both]
    return pytest.mark.parametrize("problem", [Problem(*each) for each in both], ids=ids)


# Complex data and every matrix at once show most: a lost adjoint, or a lost term.
FULL, PLAIN = [CASES[k] for k in (0, 2, 4, 5, 6, 8, 10)], [CASES[k] for k in (1, 3, 7, 9, 11)]
