"""Gram and moment matrices, minimisers, and hints."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi

x, y = gd.variables("x y")
QUARTIC = x**4 - 4 * x**3 - 2 * x**2 + 12 * x + 3
CAMEL = 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def lowered(p, constrain=None):
    t = cp.Variable()
    member = (constrain or gd.SOS().constrain)(p - t)
    cp.Problem(cp.Maximize(t), member.constraints).solve("CLARABEL")
    return member


def table(points):
    return np.array(sorted(list(point.values()) for point in points))


def expanded(gram):
    pairs = np.ndindex(gram.matrix.shape)
    return sum(gram.basis[i] * gram.basis[j] * gram.matrix[i, j] for i, j in pairs)


def size(p):
    return np.abs(p.coefficients).max(initial=0)


def test_two_minimisers(host):
    t = host.variable()
    member = gd.SOS().constrain(QUARTIC - t)
    host.maximize(t, member.constraints)
    assert table(member.minimizers()).ravel() == pytest.approx([-1, 3], abs=1e-10)
    moments = member.moment_matrix()
    assert moments.basis == [1, x, x**2]
    assert moments.matrix @ [-3, -2, 1] == pytest.approx(0, abs=1e-2)  # (x + 1)(x - 3)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sets(st.integers(-2, 2), min_size=1, max_size=3))
def test_double_roots_are_the_minimisers(roots):
    p = np.prod([(x - root) ** 2 for root in roots]) + 1
    assert table(lowered(p).minimizers()).ravel() == pytest.approx(sorted(roots), abs=1e-9)


def test_minimisers_under_a_symmetry_and_on_a_set():
    best = np.array([0.0898420131, -0.7126564030])
    assert table(lowered(CAMEL).minimizers()) == pytest.approx(np.array([-best, best]))
    member = lowered(
        -((x - 1) ** 2) - (x - y) ** 2 - (y - 3) ** 2,
        lambda p: hi.nonnegative_on(
            p, ["(x - 1)^2 <= 1", "(x - y)^2 <= 1", "(y - 3)^2 <= 1"], degree=4, cone="sos"
        ),
    )
    assert table(member.minimizers()) == pytest.approx(np.array([[1, 2], [2, 2], [2, 3]]))


@pytest.mark.parametrize(
    ("p", "expected"),
    [
        ("(x^2 - 4)^2 + (y - x)^2", [[-2, -2], [2, 2]]),
        ("(x^2 - 1)^2 + (y - x^2)^2", [[-1, 1], [1, 1]]),
        ("(x^2 - 4)^2 + (y^2 - 1)^2", [[-2, -1], [-2, 1], [2, -1], [2, 1]]),
        ("(x^3 - x)^2 + (y - 2*x - 1)^2", [[-1, -1], [0, 1], [1, 3]]),
        ("(x*y - 2)^2 + (x + y - 3)^2", [[1, 2], [2, 1]]),
        ("(x^2 - 9)^2 + (y - x)^2 + (z + y - 1)^2", [[-3, -3, 4], [3, 3, -2]]),
        (
            "(x^2 + y - 11)^2 + (x + y^2 - 7)^2",
            [[-3.779310, -3.283186], [-2.805118, 3.131313], [3, 2], [3.584428, -1.848127]],
        ),
    ],
)
def test_minimisers_where_the_moments_are_not_flat(p, expected):
    found = table(lowered(gd.Polynomial(p)).minimizers())
    assert found == pytest.approx(np.array(expected), abs=1e-5)


def test_a_circle_of_minimisers_is_not_flat():
    with pytest.raises(gd.SolverError, match="not flat"):
        lowered((x**2 + y**2 - 1) ** 2).minimizers()


@pytest.mark.parametrize("cone", [gd.GDDTSOS, gd.GradedGDDTSOS, gd.SDSOS, gd.SONC, gd.SOS])
def test_read_outs_in_each_cone(cone):
    member = lowered(x**4 + y**4 - 4 * x - 4 * y, cone().constrain)
    assert size(expanded(member.gram()) - member.polynomial.value) < 1e-5
    assert np.linalg.eigvalsh(member.gram().matrix)[0] > -1e-12
    assert table(member.minimizers()) == pytest.approx(np.ones((1, 2)))


@pytest.mark.parametrize("cone", [gd.GDDTSOS, gd.SOS])
def test_one_minimiser(cone):
    member = lowered(x**2 + y**2 - 2 * x + 4 * y, cone().constrain)
    assert table(member.minimizers()) == pytest.approx(np.array([[1, -2]]))


def test_gram_matrices_of_multipliers():
    member = lowered(x**3 - 9 * x, lambda p: hi.nonnegative_on(p, bounds=(2, 7), cone="sos"))
    for factors, multiplier in member.multipliers().items():
        assert size(expanded(member.gram(factors)) - multiplier) < 1e-8
    assert member.moment_matrix().matrix[0] == pytest.approx([1, 2, 4], abs=1e-4)
    with pytest.raises(gd.InputError, match="no multiplier"):
        member.gram(["y"])


def test_points_of_results():
    problem = hi.Problem(minimize=QUARTIC)
    for result in (hi.solve(problem), hi.Hierarchy(problem, "sos").bound()):
        assert result.points[0] == result.point
        assert table(result.points).ravel() == pytest.approx([-1, 3])
    assert len(hi.solve(hi.Problem(minimize=CAMEL, bounds=(-3, 3))).points) == 2
    assert len(hi.solve(hi.Problem(minimize="(x - 1)^6", bounds=(-3, 3))).points) == 1
    tilted = hi.Problem(minimize="(x^2 - 1)^2 + x/10000 + 10000", bounds=(-2, 2))
    assert len(hi.solve(tilted, gap=1e-10).points) == 1
    whole = hi.solve(hi.Problem(minimize="abs(n - 2.5)", integers=["n"], bounds=(0, 9)))
    assert table(whole.points).ravel().tolist() == [2, 3]
    assert hi.solve(hi.Problem(minimize="x", subject_to=["x^2 <= -1"])).points == []


def test_a_missing_pure_power_is_named(host, capsys):
    t = host.variable()
    p = x**4 * t + x**2 * y**2 + 1
    member = gd.GDDTSOS().constrain(p)
    assert "no values" in member.hint and "y^4" in member.hint and "Graded" in repr(member)
    with pytest.raises(gd.InputError, match=r"y\^4"):
        member.certificate()
    assert not gd.GradedGDDTSOS().constrain(p).hint
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("cone", "text", "words"),
    [
        (gd.GDDTSOS, "x^4 + t*x^2", "forces some coefficients to 0: the term x^2 needs a constant"),
        (gd.SOS, "t - x^4", "x^4 is negative"),
        (gd.SOS, "x^3 + t", "balance x^3"),
    ],
)
def test_other_hints(cone, text, words):
    assert words in cone().constrain(text, unknowns={"t": cp.Variable()}).hint
