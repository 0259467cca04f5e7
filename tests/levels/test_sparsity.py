"""Term sparsity, cliques of several degrees, and the choice of a level."""

import cvxpy as cp
import pytest
from hypothesis import given, strategies as st

import gddsos as gd
import hierarchies as hi
from benchmarks.problems import balls, broyden, dense_quartic, generalized_rosenbrock
from hierarchies.levels import plans
from tests.strategies import assert_safe, problems

CONES = ["constants", "gddtsos", "graded", "dsos", "sdsos", "sonc", "sos"]
KINDS = ["none", "cliques", "terms", "cliques+terms"]


def in_balls(function, n, size=20):
    return hi.Problem(minimize=function(n), subject_to=balls(n, size))


def verified(problem, result):
    assert gd.verify(result.certificate, problem).bound == result.bound
    return result


@pytest.mark.parametrize("cone", CONES)
@given(
    problem=problems(),
    family=st.sampled_from(["schmudgen", "putinar"]),
    sparse=st.sampled_from(KINDS[2:]),
)
def test_no_bound_passes_a_feasible_value(cone, problem, family, sparse):
    result = hi.Hierarchy(problem, cone, family, sparse=sparse).bound()
    if result.status != "no_certificate":
        assert_safe(problem, result)


@pytest.mark.parametrize("cone", CONES)
@given(problem=problems())
def test_nor_does_that_of_a_level_chosen_in_haste(cone, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plans, "usual_seconds", lambda builder: 0.0)
        result = hi.Hierarchy(problem, cone).bound()
    if result.status != "no_certificate":
        assert_safe(problem, result)


@pytest.mark.parametrize("cone", CONES[1:])
def test_sparsity_only_takes_away(cone):
    problem = in_balls(generalized_rosenbrock, 6, 3)
    table = hi.compare(problem, cone, 4, family="putinar", sparse=KINDS)
    assert [cell.sparse for cell in table] == KINDS
    assert all(cell.certified for cell in table)
    dense, cliques, terms, both = (cell.bound for cell in table)
    assert (
        both - 1e-4
        <= min(cliques, terms)
        <= max(cliques, terms)
        <= dense + 1e-4
        <= table.value + 1e-4
    )
    assert table[3].variables < table[1].variables < table[0].variables
    assert "cliques+terms" in str(table)


def test_blocks_are_the_monomials_whose_products_occur():
    problem = hi.Problem(minimize="x^4 + y^4 - x*y^2", subject_to=["x^2 + y^2 <= 1"])
    result = verified(problem, hi.Hierarchy(problem, "sos", sparse="terms").bound())
    assert result.bound == pytest.approx(hi.Hierarchy(problem, "sos").bound().bound, abs=1e-6)
    assert result.blocks[0] == ("1", "x^2", "y^2")
    assert {("x", "y^2"), ("y", "x*y")} <= set(result.blocks)
    assert not any({"x", "y"} <= set(block) for block in result.blocks)
    assert hi.Hierarchy(problem, "sos").bound().blocks is None


def test_terms_in_cliques_keep_a_cycle_of_quadratic_terms():
    n = 7  # an odd cycle: its semidefinite bound is -n cos(pi / n)
    cycle = " + ".join(f"x{j}*x{(j + 1) % n}" for j in range(n))
    problem = hi.Problem(minimize=cycle, bounds=(-1, 1))
    for kind in KINDS:
        result = hi.Hierarchy(problem, "sos", sparse=kind).bound()
        assert result.bound == pytest.approx(-6.306782, abs=1e-5)


def test_each_clique_has_its_own_degree_unless_one_is_named():
    problem = hi.Problem(
        minimize="x*y + y*z + z*w",
        subject_to=["x^4 + y^4 <= 1", "y^2 + z^2 <= 1", "z^2 + w^2 <= 1"],
    )
    hierarchy = hi.Hierarchy(problem, "sos", sparse=True)
    own, named = verified(problem, hierarchy.bound()), hierarchy.bound(4)
    assert own.cliques == named.cliques == (("w", "z"), ("x", "y"), ("y", "z"))
    assert (own.degree, own.degrees, named.degrees) == (4, (2, 4, 2), (4, 4, 4))
    assert own.bound <= named.bound + 1e-6


@pytest.mark.parametrize(
    ("function", "feasible", "kind"),
    [(generalized_rosenbrock, 97.4452, "cliques+terms"), (broyden, 79.8335, "cliques")],
)
def test_chains_in_balls_need_no_options(function, feasible, kind):
    problem = in_balls(function, 100)
    result = verified(problem, hi.Hierarchy(problem, "sos").bound())
    assert 0.999 * feasible <= result.bound <= result.value == pytest.approx(feasible, abs=1e-4)
    assert (result.sparse, "would take long" in result.message) == (kind, True)


def test_terms_alone_give_way_to_cliques_on_a_long_chain():
    result = hi.Hierarchy(in_balls(generalized_rosenbrock, 100), "sos", sparse="terms").bound(4)
    assert result.bound == pytest.approx(97.436, abs=1e-3)
    assert (result.sparse, len(result.blocks[0])) == ("cliques+terms", 21)
    assert "cliques too" in result.message


def test_with_no_time_for_them_constraints_above_degree_2_are_left_out(monkeypatch):
    monkeypatch.setattr(plans, "usual_seconds", lambda builder: 0.0)
    problem = hi.Problem(minimize="x + y", subject_to=["x^2 + y^2 <= 2", "x^2*y^2 <= 0.1"])
    result = verified(problem, hi.Hierarchy(problem, "sos").bound())
    assert (result.degree, result.bound) == (2, pytest.approx(-2, abs=1e-6))
    assert "left out" in result.message


@pytest.mark.parametrize("degree", [None, 4])
def test_a_large_polynomial_on_all_of_space_still_needs_no_solver(degree):
    p = gd.Polynomial.from_arrays(*dense_quartic(32))
    (cell,) = hi.compare(hi.Problem(minimize=p), "gddtsos", degree)
    assert (cell.variables, cell.bound) == (0, gd.GDDTSOS().lower_bound(p).bound)


def test_solve_starts_from_a_level():
    problem = in_balls(broyden, 120)
    result = verified(problem, hi.solve(problem, gap=1e-5))
    assert (result.status, "level" in result.engines) == ("optimal", True)


@pytest.mark.parametrize(("name", "optimum"), [("5_pjm", 17552), ("14_ieee", 2178.1)])
def test_power_flow_needs_no_options(data, name, optimum):
    problem = hi.read(data / "power" / f"pglib_opf_case{name}.json")
    result = verified(problem, hi.Hierarchy(problem, "sos").bound())
    assert 0.99 * optimum <= result.bound <= result.value == pytest.approx(optimum, rel=1e-4)
    assert set(result.degrees) == {2, 4}


@pytest.mark.parametrize("cone", ["gddtsos", "sos"])
def test_a_model_on_a_set_is_the_same_level(cone):
    problem, t = in_balls(broyden, 6, 3), cp.Variable()
    options = {"cone": cone, "family": "putinar", "sparse": "cliques+terms"}
    member = hi.nonnegative_on(problem.objective - t, balls(6, 3), **options)
    cp.Problem(cp.Maximize(t), member.constraints).solve(solver="CLARABEL")
    result = hi.Hierarchy(problem, **options).bound(4)
    assert t.value == pytest.approx(result.bound, abs=1e-4)
    assert member.blocks == result.blocks
    left = member.polynomial.value - sum(member.decomposition())
    assert abs(left.coefficients).max() < 1e-5
    assert hi.Hierarchy(problem, **options).model().solve() == pytest.approx(t.value, abs=1e-4)


def test_a_model_with_room_has_a_proof():
    c = cp.Variable()
    member = hi.nonnegative_on(
        gd.Polynomial(broyden(4)) + c, balls(4, 2), cone="sos", sparse="terms"
    )
    cp.Problem(cp.Minimize(0), [*member.constraints, c == 1]).solve(solver="CLARABEL")
    assert gd.verify(member.certificate()).bound == 0


@pytest.mark.parametrize("sparse", ["term", 2, None, [True]])
def test_an_unknown_kind_names_the_known_ones(sparse):
    with pytest.raises(gd.InputError, match=r"cliques\+terms"):
        hi.Hierarchy(hi.Problem(minimize="x^2"), sparse=sparse)
