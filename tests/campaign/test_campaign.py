"""The campaign runs, and can fail."""

import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from campaign import answers, arbiters, cases
from campaign.verdicts import Finding, judge
from support.oracles import solution_of_terms
from support.residuals import relative_difference

ACCIDENTS = """
import os, sys
from campaign import __main__, answers, cases

def doomed(solve, index):
    victim = cases.draw(0, index)
    return lambda case: os.abort() if str(case) == str(victim) else solve(case)

answers.ours, answers.theirs = doomed(answers.ours, 7), doomed(answers.theirs, 9)
sys.exit(__main__.main())
"""


def test_command_survives_crashes_and_blames_the_right_side():
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-c", ACCIDENTS, "--count=60"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.endswith("60 equations from seed 0: 1 findings\n")
    assert "replay: ./dev campaign --seed 0 --first 7 --count 1" in done.stdout
    assert " 1 the reference crashes" in done.stdout
    assert all(f" {routine}\n" in done.stdout for routine in cases.SHARES)


def easy_case(routine):
    drawn = (cases.draw(1, index) for index in range(1000))
    return next(
        case
        for case in drawn
        if case.routine == routine
        and case.arguments.get("job", "X") == "X"
        and 4 <= case.rhs.mantissa.size <= 16
        and np.all(case.rhs.mantissa)
        and arbiters.conditioning(case)[0] > 1e-2
        and (not case.is_factored or arbiters.is_stable(case))
    )


@pytest.mark.parametrize("routine", cases.SHARES)
def test_wrong_answers_are_found(routine):
    case = easy_case(routine)
    ours, theirs = answers.ours(case), answers.theirs(case)
    assert judge(case, ours, theirs).startswith("agree")
    spoiled = dataclasses.replace(ours, solution=ours.solution * (1 + 1e-10))
    with pytest.raises(Finding, match="residual"):
        judge(case, spoiled, theirs)
    for outcome in (answers.SINGULAR, answers.OVERFLOW):
        with pytest.raises(Finding, match=outcome):
            judge(case, answers.Answer(outcome), theirs)


@pytest.mark.parametrize("routine", ["sg03ad", "sb04qd"])
def test_arbiters_against_the_kronecker_matrix(routine):
    case = easy_case(routine)
    matrix = sum(np.kron(left, right.T) for left, right in case.terms)
    rcond, norm = arbiters.conditioning(case)
    smallest = np.linalg.svd(matrix, compute_uv=False)[-1]
    assert 0.999 < np.ldexp(rcond * norm.mantissa, norm.exponent) / smallest < 3
    x = np.linalg.solve(matrix, np.ldexp(*case.rhs).ravel()).reshape(case.rhs.mantissa.shape)
    assert relative_difference(solution_of_terms(case.terms, case.rhs), x) < 1e-13
