"""High degrees in a user's model."""

import cvxpy as cp
import numpy as np
import pytest

import gddsos as gd
import hierarchies as hi


@pytest.mark.parametrize("degree", [20, 30])
def test_the_minimum_of_a_chebyshev_polynomial(degree):
    t = cp.Variable()
    member = gd.SOS().constrain(gd.chebyshev("x", degree)[degree] - t)
    assert cp.Problem(cp.Maximize(t), member.constraints).solve("CLARABEL") == pytest.approx(-1)
    assert member.moments()["1"] == pytest.approx(1)
    gram = member.gram()
    at_one_half = np.array([0.5**b.degree for b in gram.basis])
    if degree == 20:  # beyond, floats cannot hold the Gram matrix of monomials
        assert at_one_half @ gram.matrix @ at_one_half == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("backend", ["cvxpy", "picos"])
def test_a_level_as_a_model(backend):
    problem = hi.Problem(minimize=gd.chebyshev("x", 20)[20], bounds={"x": (-1, 1)})
    model = hi.Hierarchy(problem, cone=gd.SOS()).model(20, backend=backend)
    assert model.solve() == pytest.approx(-1)


def test_the_largest_leading_coefficient():
    p = gd.unknown_polynomial("x", basis=gd.chebyshev("x", 20))
    sides = [hi.nonnegative_on(q, bounds={"x": (-1, 1)}, cone=gd.SOS()) for q in (1 - p, 1 + p)]
    constraints = sides[0].constraints + sides[1].constraints
    problem = cp.Problem(cp.Maximize(p.coefficient("x^20")), constraints)
    assert problem.solve("CLARABEL") == pytest.approx(2**19)


def test_a_member_with_room_has_a_proof():
    t = cp.Variable()
    p = gd.chebyshev("x", 30)[30] - t
    member = hi.nonnegative_on(p, bounds={"x": (-1, 1)}, cone=gd.SOS())
    cp.Problem(cp.Maximize(t), [*member.constraints, t <= -1.0001]).solve("CLARABEL")
    assert member.certificate().verify()
