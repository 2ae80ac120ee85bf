"""ab09ad, ab09md, ab09nd, ab13bd and ab13dd beside slycot's."""

import warnings

import numpy as np
import pytest
import slycot as theirs
from numpy.testing import assert_allclose

from lyapkit import slycot
from lyapkit.slycot.exceptions import SlycotArithmeticError, SlycotParameterError


def system(dico, unstable=0):
    whole = np.random.default_rng(0).standard_normal((11, 10))
    poles = np.linspace(-0.8, 0.7, 8) - (dico == "C")
    poles[:unstable] = 2 + np.arange(unstable)
    basis = np.linalg.qr(whole[:8, :8])[0]
    a = basis @ (np.triu(whole[:8, :8], 1) / 3 + np.diag(poles)) @ basis.T
    return 8, 2, 3, a, whole[:8, 8:], whole[8:, :8], whole[8:, 8:]


def response(a, b, c, d=0, z=0.3 + 2j):
    return c @ np.linalg.solve(z * np.eye(len(a)) - a, b) + d


def both(name, *arguments, their_job=None, **keywords):
    """Each one's results, after a check that they warn alike."""
    outcomes = []
    for module in slycot, theirs:
        if module is theirs and their_job:
            arguments = arguments[0], their_job, *arguments[2:]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results = getattr(module, name)(*arguments, **keywords)
        outcomes.append((results, [each.message.iwarn for each in caught]))
    assert outcomes[0][1] == outcomes[1][1]
    return outcomes[0][0], outcomes[1][0]


@pytest.mark.parametrize("choice", [{"nr": 0}, {"nr": 4}, {"tol": 0.1}, {}])
def test_ab09ad(choice, dico):
    ours, other = both("ab09ad", dico, "B", "N", *system(dico)[:6], **choice)
    assert [np.shape(x) for x in ours] == [np.shape(x) for x in other]
    assert_allclose(ours[4], theirs.ab09ad(dico, "B", "N", *system(dico)[:6])[4], rtol=1e-9)
    assert_allclose(response(*ours[1:4]), response(*other[1:4]), atol=1e-10)


@pytest.mark.parametrize("name", ["ab09md", "ab09nd"])
@pytest.mark.parametrize("unstable", [0, 2, 8])
@pytest.mark.parametrize("choice", [{"nr": 1}, {"nr": 5}, {"alpha": 0.55}])
def test_unstable_systems(choice, unstable, name, dico):
    given = system(dico, unstable)[: 6 + (name == "ab09nd")]
    if "alpha" in choice:
        choice = {"alpha": 0.55 - (dico == "C"), "nr": 6}
    # slycot's discrete singular perturbation is right only with job='N'. But with that job its
    # ab09md writes past the end of an array, and corrupts the heap.
    their_job = "B" if name == "ab09md" else "N"
    ours, other = both(name, dico, "N", "N", *given, their_job=their_job, **choice)
    assert [np.shape(x) for x in ours] == [np.shape(x) for x in other]
    assert (ours[0], ours[-2]) == (other[0], other[-2])
    if other[-1].any():  # slycot leaves them out if no stable state is kept
        assert_allclose(ours[-1], other[-1], rtol=1e-8)
    assert_allclose(response(*ours[1:-2]), response(*other[1:-2]), atol=1e-8)
    kept = 8 - ours[-2]
    assert not ours[1][:kept, kept:].any()
    assert not np.tril(ours[1], -2)[:, :kept].any()


def test_discrete_dc_gain_is_kept():
    reduced = slycot.ab09nd("D", "B", "S", *system("D"), nr=3)[1:5]
    assert_allclose(response(*reduced, z=1), response(*system("D")[3:], z=1), rtol=1e-11)


def test_order_is_lowered():
    ours, _ = both("ab09ad", "C", "B", "N", 2, 1, 1, -np.eye(2), [[1], [0]], [[1, 1]], nr=2)
    assert ours[0] == 1


@pytest.mark.parametrize(("jobn", "unstable"), [("H", 0), ("L", 0), ("L", 3), ("L", 8)])
def test_ab13bd(jobn, unstable, dico):
    *given, d = system(dico, unstable)
    given = dico, jobn, *given, d * (dico == "D")
    ours = slycot.ab13bd(*given)
    with warnings.catch_warnings(action="ignore"):  # of the gains in slycot's own method
        assert ours == pytest.approx(theirs.ab13bd(*given), rel=1e-9)


def test_uncontrollable_modes_are_dropped():
    given = 3, 1, 1, np.diag([0.0, 3, -2]), [[0], [0], [2]], [[1, 1, 4]], [[0]]
    assert both("ab13bd", "C", "H", *given) == pytest.approx((4, 4))


@pytest.mark.parametrize("modes", ["INZ", "GSD"])
def test_ab13dd(modes, dico):
    n, m, p, a, *rest = system(dico, 2)
    ours, other = both("ab13dd", dico, *modes, n, m, p, a, np.eye(n) + a / 20, *rest)
    assert ours[0] == pytest.approx(other[0], rel=1e-9)
    assert ours[1] == pytest.approx(other[1], rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("jobe", "IG")
@pytest.mark.parametrize(("b", "c"), [(0, 1), (1, 0), (0, 0)])
def test_ab13dd_of_an_integrator_that_is_cut_off(b, c, jobe, dico):
    a, e, full = np.diag([dico == "D", -0.5]), np.diag([1.0, 0]), np.array([[3.0, 0], [4, 0]])
    for peak in both("ab13dd", dico, jobe, "N", "D", 2, 2, 2, a, e, b * full, c * full, full):
        assert peak == pytest.approx((5, 0))


@pytest.mark.parametrize("name", ["ab09ad", "ab09md", "ab09nd", "ab13bd", "ab13dd"])
def test_a_tolerance_of_none_is_the_default(name):
    n, m, p, a, b, c, d = system("D")
    arguments, names = {
        "ab09nd": ((*"DBN", n, m, p, a, b, c, d), ["tol1", "tol2"]),
        "ab13bd": ((*"DH", n, m, p, a, b, c, d), ["tol"]),
        "ab13dd": ((*"DIND", n, m, p, a, a, b, c, d), ["tol"]),
    }.get(name, ((*"DBN", n, m, p, a, b, c), ["tol"]))
    routine = getattr(slycot, name)
    np.testing.assert_equal(routine(*arguments, **dict.fromkeys(names)), routine(*arguments))


ONE = np.ones((1, 1))
SIZES = 1, 1, 1


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "info"),
    [
        ("ab09ad", (*"CBN", *SIZES, ONE, ONE, ONE), {}, 2),
        ("ab09ad", (*"XBN", *SIZES, -ONE, ONE, ONE), {}, -1),
        ("ab09ad", (*"CBN", *SIZES, -ONE, ONE, ONE), {"nr": 2}, -8),
        ("ab09ad", (*"CBN", *SIZES, -ONE, ONE, ONE), {"ldwork": 2}, -19),
        ("ab09md", (*"CBN", *SIZES, -ONE, ONE, ONE), {"alpha": 1}, -9),
        ("ab09nd", (*"CBN", *SIZES, -ONE, ONE, ONE, ONE), {"tol1": 1, "tol2": 2}, -21),
        ("ab13bd", (*"CH", *SIZES, 0 * ONE, ONE, ONE, 0 * ONE), {}, 3),
        ("ab13bd", (*"CH", *SIZES, -ONE, ONE, ONE, ONE), {}, 5),
        ("ab13bd", (*"CH", *SIZES, ONE, ONE, 0 * ONE, 0 * ONE), {}, 6),
        ("ab13dd", (*"CGNZ", *SIZES, -ONE, 0 * ONE, ONE, ONE, ONE), {}, 1),
        ("ab13dd", (*"CINZ", *SIZES, -ONE, ONE, ONE, ONE, ONE), {"tol": 1}, -20),
    ],
)
def test_info_is_slycots(name, arguments, keywords, info):
    with pytest.raises(SlycotArithmeticError if info > 0 else SlycotParameterError) as ours:
        getattr(slycot, name)(*arguments, **keywords)
    with pytest.raises(theirs.exceptions.SlycotError) as other:
        getattr(theirs, name)(*arguments, **keywords)
    assert ours.value.info == other.value.info == info
