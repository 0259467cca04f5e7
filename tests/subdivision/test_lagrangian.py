"""The Lagrangian engine alone: its bounds pass no feasible value, and its proofs verify."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from hierarchies.problems.box import outer_floats
from hierarchies.subdivision import choice
from hierarchies.subdivision.engines.lagrangian.engine import LagrangianEngine
from hierarchies.subdivision.engines.lagrangian.model import TermLayout
from hierarchies.subdivision.engines.separable.engine import SeparableEngine
from hierarchies.subdivision.root import Root

pytestmark = pytest.mark.filterwarnings("error")


def solved(problem, engine=LagrangianEngine, seconds=math.inf, gap=1e-4):
    """The verified result of one engine, after this nominal time."""

    def alone(run, root):
        run.advance(run.new_search(pickle.loads(pickle.dumps(engine(root)))), seconds)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_race_engines", alone)
        result = hi.solve(problem, gap)
    if result.certified:
        claim = gd.verify(result.certificate, problem)
        assert result.status == "infeasible" or claim.bound == result.bound
    return result


def root_of(problem):
    standard = problem.standard_form()
    return Root(standard, *outer_floats(standard.box))


def dense(rng, dim, degree, unit=1):
    """Every monomial up to the degree, in the variables x_j / unit."""
    powers = [a for a in itertools.product(range(degree + 1), repeat=dim) if sum(a) <= degree]
    values = [
        int(rng.integers(1, 10) * rng.choice([-1, 1])) / Fraction(unit) ** sum(a) for a in powers
    ]
    return gd.Polynomial.from_arrays(powers, values, [f"x{j}" for j in range(dim)])


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(2, 4), st.booleans())
def test_no_bound_passes_a_feasible_value(seed, dim, degree, has_equality):
    rng = np.random.default_rng(seed)
    f, g, q = dense(rng, dim, degree), dense(rng, dim, degree), dense(rng, dim, 2)
    points = rng.uniform(-1, 2, (300, dim))
    points[0] = 0.5
    constraints = [g >= g(points[0]) - 1, q >= q(points[0]) - 1]
    if has_equality:
        points[:, 1] = 1 - points[:, 0]
        constraints.append("x0 + x1 == 1")
    result = solved(hi.Problem(minimize=f, subject_to=constraints, bounds=(-1, 2)))
    feasible = (g(points) >= g(points[0]) - 1) & (q(points) >= q(points[0]) - 1)
    assert result.status == "optimal"
    assert result.bound <= f(points[feasible]).min() + 1e-9


SCALES = st.sampled_from([-320, -290, -150, -12, 0, 12, 150, 290]).map(lambda k: Fraction(10) ** k)


@settings(max_examples=25)
@given(st.integers(0, 10**6), SCALES, SCALES, st.sampled_from([-40, -3, 0, 5, 40]), st.booleans())
def test_proofs_verify_at_extreme_scales(seed, cost_size, constraint_size, exponent, is_equality):
    rng, unit = np.random.default_rng(seed), Fraction(10) ** exponent
    try:
        f, g = dense(rng, 3, 3, unit) * cost_size, dense(rng, 3, 3, unit) * constraint_size
        constraint = g == 0 if is_equality else g >= 0
        problem = hi.Problem(minimize=f, subject_to=[constraint], bounds=(-unit, unit))
        result = solved(problem, seconds=0.04)
    except gd.InputError as error:
        assert "float" in str(error)
        return
    assert result.certified or result.bound == -math.inf


def test_squares_sharpen_the_bound_on_dense_cubic_terms():
    rng = np.random.default_rng(0)
    powers = [np.bincount(row, minlength=10) for row in itertools.combinations(range(10), 3)]
    f = gd.Polynomial.from_arrays(powers, rng.standard_normal(len(powers)))
    root = root_of(hi.Problem(minimize=f, bounds=(-1, 1)))
    model = TermLayout(root)
    local = model.local(root.low[None], root.high[None])
    plain, sharp = (
        model.lagrangian(local, np.ones((1, 1)), sharply).parabolas.least()[0]
        for sharply in (False, True)
    )
    assert plain < sharp <= f(np.array(list(itertools.product([-1.0, 1.0], repeat=10)))).min()


def test_a_cost_that_is_convex_along_an_equality_needs_few_boxes():
    problem = hi.Problem(minimize="-x*y - y*z - x*z", subject_to="x + y + z == 1", bounds=(-2, 2))
    result = solved(problem)
    assert -1 / 3 - 1e-4 <= result.bound <= -1 / 3
    assert result.boxes <= 3


@pytest.mark.parametrize("objective", ["0", "x*y"])
def test_an_empty_set_is_proved_empty(objective):
    constraints = ["x^2 + y^2 + x*y^3 <= 1", "x*y >= 0.6"]
    problem = hi.Problem(minimize=objective, subject_to=constraints, bounds=(-1, 1))
    assert solved(problem).status == "infeasible"


def binary_problem(cost, constraints=()):
    return hi.Problem(
        minimize=cost,
        subject_to=[*constraints, *(f"{x}^2 == {x}" for x in cost.variables)],
        bounds=(0, 1),
    )


@pytest.mark.parametrize("seed", range(3))
def test_binary_variables_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    f, g = dense(rng, 6, 3), dense(rng, 6, 2)
    vertices = np.array(list(itertools.product([0.0, 1.0], repeat=6)))
    level = math.floor(np.median(g(vertices)))
    result = solved(binary_problem(f, [g >= level]))
    assert result.status == "optimal"
    assert result.value == f(vertices[g(vertices) >= level]).min()


def test_the_closed_form_takes_a_multilinear_cost_in_binary_variables():
    rng = np.random.default_rng(0)
    powers = np.unique(rng.random((40, 8)) < 0.35, axis=0).astype(int)
    f = gd.Polynomial.from_arrays(powers, rng.integers(-9, 10, len(powers)))
    problem = binary_problem(f)
    assert SeparableEngine.takes(root_of(problem))
    result = solved(problem, SeparableEngine)
    assert result.status == "optimal"
    assert result.value == f(np.array(list(itertools.product([0.0, 1.0], repeat=8)))).min()
    assert not SeparableEngine.takes(root_of(binary_problem(f * f)))
    assert not SeparableEngine.takes(root_of(binary_problem(f, [f >= -3])))


def test_many_nonlinear_equalities_are_left_to_other_engines():
    def chain(length):
        links = [f"x{j}*x{j + 1} == x{j + 2}" for j in range(length)]
        return root_of(hi.Problem(minimize="x0", subject_to=links, bounds=(-1, 1)))

    assert LagrangianEngine.takes(chain(2))
    assert not LagrangianEngine.takes(chain(10))
