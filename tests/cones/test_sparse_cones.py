"""`sparse=` on all of R^n."""

import math
from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, strategies as st

import gddsos as gd
import hierarchies as hi
from benchmarks.problems import broyden
from gddsos.polynomials import monomials

CONES = [gd.GDDTSOS(), gd.GradedGDDTSOS(), gd.DSOS(), gd.SDSOS(), gd.SONC(), gd.SOS()]
KINDS = ["cliques", "terms", "cliques+terms"]


def chain(n):
    links = (f"x{j}^2*x{j + 1} - x{j}*x{j + 1}" for j in range(1, n))
    return " + ".join([*(f"2*x{j}^4 + x{j}^2 - x{j}" for j in range(1, n + 1)), *links])


@given(st.lists(st.integers(0, 3), min_size=6, max_size=6))
def test_factor_pairs_against_brute_force(row):
    row = sorted(row)
    left, right = monomials.factor_pairs(np.array([row]), 3)
    assert sorted(map(tuple, left.tolist())) == sorted(set(combinations(row, 3)))
    assert (monomials.times(left, right) == row).all()


@pytest.mark.parametrize("sparse", KINDS)
@pytest.mark.parametrize("cone", CONES, ids=repr)
def test_only_sums_of_squares_lose_anything(cone, sparse):
    dense, found = cone.lower_bound(chain(5)), cone.lower_bound(chain(5), sparse=sparse)
    assert gd.verify(found.certificate).bound == found.bound <= dense.bound + 1e-6
    least = gd.SDSOS().lower_bound(chain(5)) if isinstance(cone, gd.SOS) else dense
    assert found.bound >= least.bound - 1e-5
    assert found.blocks
    assert dense.blocks is None
    level = hi.Hierarchy(hi.Problem(minimize=chain(5)), cone, sparse=sparse).bound()
    assert level.bound == pytest.approx(found.bound, abs=1e-4)


def test_the_blocks_of_a_small_polynomial():
    found = gd.SOS().lower_bound("x^4 + y^4 + 2*x*y", sparse="terms")
    assert found.bound == pytest.approx(-0.5, abs=1e-6)
    assert set(found.blocks) == {("1", "x^2", "y^2"), ("1", "x*y"), ("x", "y")}
    assert gd.GDDTSOS().lower_bound("x^4 + y^4 + 2*x*y", sparse="terms").blocks == (
        ("1", "x^2", "y^2"),
    )


@pytest.mark.parametrize("cone", [gd.SDSOS(), gd.SOS()], ids=repr)
def test_a_chain_whose_gram_matrix_would_be_refused(cone):
    with pytest.raises(gd.TooLargeError, match="sparse="):
        cone.lower_bound(chain(120))
    found = cone.lower_bound(chain(120), sparse="terms")
    assert gd.verify(found.certificate).bound == found.bound
    assert found.bound >= gd.GDDTSOS().lower_bound(chain(120)).bound
    assert len(found.blocks[0]) <= 6


def test_a_sum_of_short_squares():
    assert gd.SOS().lower_bound(broyden(12), sparse="terms").bound == pytest.approx(0, abs=1e-3)


def test_no_bound_blames_the_sparsity():
    found = gd.SOS().lower_bound("x^4 - y^4", sparse="terms")
    assert (found.bound, "sparse='terms'" in found.message) == (-math.inf, True)


@pytest.mark.parametrize("sparse", KINDS)
@pytest.mark.parametrize("cone", CONES, ids=repr)
def test_a_model_gets_the_same_bound_and_a_proof(cone, sparse):
    t, expected = cp.Variable(), cone.lower_bound(chain(4), sparse=sparse)
    member = cone.constrain(gd.Polynomial(chain(4)) - t, sparse=sparse)
    cp.Problem(cp.Maximize(t), member.constraints).solve(solver="CLARABEL")
    assert t.value == pytest.approx(expected.bound, abs=1e-4)
    assert member.blocks
    cp.Problem(cp.Maximize(t), [*member.constraints, t <= expected.bound - 0.1]).solve("CLARABEL")
    assert gd.verify(member.certificate()).bound == 0


@pytest.mark.parametrize("sparse", KINDS)
@pytest.mark.parametrize("p", ["3", "0", "x^2", "x^2*y^2", "x^2 + y^2"])
def test_polynomials_with_next_to_no_terms(p, sparse):
    for cone in gd.SOS(), gd.DSOS(), gd.SONC():
        assert cone.lower_bound(p, sparse=sparse).bound == pytest.approx(3 * (p == "3"), abs=1e-6)
