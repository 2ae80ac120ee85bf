"""The reduced models keep the error bound of balanced truncation."""

import re

import numpy as np
import pytest
import scipy.io

from support import models

SCRIPT = "balanced_truncation.py"


def response(point, a, b, c):
    return c @ np.linalg.solve(point * np.eye(len(a)) - a, b)


def reduce_and_check(run_example, arguments, full, points):
    """Return the printed bound, having checked the saved model against it at these points."""
    output = run_example(SCRIPT, *arguments, "--save", "reduced.mat")
    bound = float(re.search(r"error: (\S+)", output)[1])
    saved = scipy.io.loadmat("reduced.mat")
    reduced = [saved[name] for name in "ABC"]
    errors = [np.linalg.norm(response(s, *full) - response(s, *reduced), 2) for s in points]
    assert max(errors) <= bound
    return bound


@pytest.mark.unsanitized("too slow at order 1006")
def test_default_model(run_example, tmp_path):
    bound = reduce_and_check(run_example, [], models.penzl_fom()[:3], [1j, 100j, 400j])
    assert bound < 1e-3
    assert (tmp_path / "hankel.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "order"), [("build", 20), ("CDplayer", 12), ("heat-disc", 4)])
def test_files_as_users_have_them(run_example, name, order):
    model = models.load_model(name)
    arguments = [models.MODEL_FOLDER / f"{name}.mat", "--order", order]
    points = 1j * np.geomspace(1e-2, 1e3, 12)
    if model.dico == "D":
        arguments, points = [*arguments, "--discrete"], np.exp(points)
    bound = reduce_and_check(run_example, arguments, model[:3], points)
    assert bound == pytest.approx(2 * model.hsv[order:].sum(), rel=1e-4)


def test_complex_descriptor_model(run_example):
    real, imaginary = np.random.default_rng(0).standard_normal((2, 4, 8, 8))
    g, h, b, c = real + 1j * imaginary
    a, e, b, c = g / 4 - 2 * np.eye(8), np.eye(8) + h / 20, b[:, :2], c[:2]
    scipy.io.savemat("model.mat", {"A": e @ a, "B": e @ b, "C": c, "E": e})
    points = 1j * np.linspace(-5, 5, 21)
    assert reduce_and_check(run_example, ["model.mat", "--order", 6], (a, b, c), points) < 1e-2


@pytest.mark.parametrize(
    ("stored", "options", "message"),
    [
        ({"A": -1, "B": 1, "K": 1}, [], "no variable C; it holds A, B, K"),
        ({"A": -1, "B": 1, "C": 1}, ["--use", "p"], "no variable p; it holds A, B, C"),
        ({"A": -1, "B": 1, "C": 1}, ["--c-from-b"], "has its own C"),
        ({"A": -1, "B": 1, "C": 1, "Ts": "fast"}, [], "must be one real number"),
        ({"A": -1, "B": 1, "C": 1}, ["--order", -2], "order must be"),
        (
            {"A": -np.eye(2), "B": np.ones((2, 1)), "C": np.ones((2, 1))},
            [],
            "C must have 2 columns",
        ),
        ({"A": -1, "B": 1, "C": 1, "D": np.ones((2, 2))}, [], "D must be 1x1"),
        ({"A": -1, "B": 1, "C": 1}, ["--save", "absent/reduced.mat"], "folder absent does not"),
    ],
)
def test_bad_input(run_example, capsys, stored, options, message):
    scipy.io.savemat("model.mat", stored)
    with pytest.raises(SystemExit):
        run_example(SCRIPT, "model.mat", *options)
    assert message in capsys.readouterr().err


SAMPLED = {
    "a": np.diag([-1.0, -0.2]),
    "B": np.ones((2, 1)),
    "c": [[1, 1]],
    "d": 3,
    "e": 2 * np.eye(2),
}


@pytest.mark.parametrize("stored", [SAMPLED | {"Ts": 0.1}, {"plant": SAMPLED | {"ts": 0.1}}])
def test_sampling_time_lower_case_and_structs(run_example, stored):
    scipy.io.savemat("model.mat", stored)
    run_example(SCRIPT, "model.mat", "--order", 1, "--match-dc", "--save", "reduced.mat")
    saved = scipy.io.loadmat("reduced.mat")
    assert saved["Ts"] == 0.1
    assert response(1, *map(saved.get, "ABC")) + saved["D"] == pytest.approx(1 / 3 + 1 / 2.2 + 3)


LAG = {"A": -0.5, "B": 2.0, "C": 3.0}
OTHER = {"A": -0.25, "B": 1.0, "C": 1.0, "D": 7.0}
STRUCTS = np.array([(-0.5, 2.0, 3.0), (-0.25, 1.0, 1.0)], [(name, object) for name in "ABC"])


@pytest.mark.parametrize(
    ("stored", "message", "options", "gain", "time_base"),
    [
        (LAG | {"dt": 0.1}, "--use dt or --ignore dt", "--ignore dt", 4, "Continuous time"),
        (LAG | {"dt": 0.1}, "sampling time", "--use dt", 4, "Discrete time, sampling time 0.1"),
        (LAG | {"dt": 0.1, "Ts": 2}, "Ts differs", "--ignore dt", 4, "sampling time 2"),
        ({"p": LAG, "Ts": -1}, "--use Ts or", "--use Ts", 4, "sampling time not known"),
        (LAG | {"d": 5}, "--use d or --ignore d", "--ignore d", 4, "Continuous time"),
        (LAG | {"d": 5}, "the model's D", "--use d", 9, "Continuous time"),
        (LAG | {"e": 2.718}, "the model's E", "--ignore e", 4, "Continuous time"),
        ({"p": LAG, "D": 5}, "the model's D", "--use D", 9, "Continuous time"),
        ({"p": LAG, "k": OTHER}, "struct k and in the struct p", "--use p", 4, "Continuous time"),
        (LAG | {"k": OTHER}, "outside any and in the struct k", "--ignore k", 4, "Continuous time"),
        ({"p": STRUCTS}, "p(1) and in the struct p(2)", "--use p(2)", 0.8, "Continuous time"),
        ({"A": -0.5, "B": 3.0}, "For C = B', as in", "--c-from-b", 6, "Continuous time"),
        ({"p": {"A": -1, "B": 2}, "C": 5}, "no variable p.C", "--c-from-b", 2, "Continuous time"),
    ],
)
def test_an_unclear_file_is_refused_with_advice_that_works(
    run_example, capsys, stored, message, options, gain, time_base
):
    scipy.io.savemat("model.mat", stored)
    with pytest.raises(SystemExit):
        run_example(SCRIPT, "model.mat")
    assert message in capsys.readouterr().err
    assert time_base in run_example(SCRIPT, "model.mat", *options.split(), "--save", "reduced.mat")
    saved = scipy.io.loadmat("reduced.mat")
    assert response(1, *map(saved.get, "ABC")) + saved["D"] == pytest.approx(gain)


@pytest.mark.parametrize(
    "content",
    [
        b"1 2\n",
        b"# Created by Octave\n# name: A\n" * 9,
        b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM",
    ],
)
def test_other_formats_are_explained(run_example, capsys, tmp_path, content):
    (tmp_path / "model.mat").write_bytes(content)
    with pytest.raises(SystemExit):
        run_example(SCRIPT, "model.mat")
    assert "-v7" in capsys.readouterr().err
