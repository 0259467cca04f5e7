"""Exact sums of squares at zeros."""

import math
import random
from fractions import Fraction
from itertools import combinations_with_replacement

import pytest
import sympy
from hypothesis import given, settings, strategies as st

import gddsos as gd
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.core.budget import UNLIMITED, Budget
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving import tight
from gddsos.proving.tight.conditions import Conditions

HALF_LINE = (Fraction(0), math.inf)
CIRTOAJE = "(a^2 + b^2 + c^2)^2 - 3*(a^3*b + b^3*c + c^3*a)"
GOLDSTEIN_PRICE = (
    "(1 + (x+y+1)^2*(19 - 14*x + 3*x^2 - 14*y + 6*x*y + 3*y^2))"
    "*(30 + (2*x-3*y)^2*(18 - 32*x + 12*x^2 + 48*y - 36*x*y + 27*y^2)) - 3"
)
TIGHT = [
    (CIRTOAJE, [], [], REALS),
    (GOLDSTEIN_PRICE, [], [], REALS),
    ("(x^2 + y^2 - 1.234567)^2", [], [], REALS),
    ("(x^3 - 2)^2 + (y - x^2)^2", [], [], REALS),
    ("1 - y^2", [], ["x^2 + y^2 - 1"], REALS),
    ("b^2 - 4*a*c", [], ["a*x^2 + b*x + c"], REALS),
    ("a^2 + b^2 + c^2 - a - b - c", [], ["a*b*c - 1"], HALF_LINE),
    ("7/27 - a*b - b*c - c*a + 2*a*b*c", [], ["a + b + c - 1"], HALF_LINE),
    ("x*y + x*z + y*z - 3*x*y*z", ["3 - x - y - z"], [], HALF_LINE),
    ("2*(x*z + x*y + y*z) - x^2 - y^2 - z^2", [], [], (Fraction(2), Fraction(8))),
]


def standard_form(goal, inequalities=(), equalities=(), interval=REALS):
    read = [Polynomial(text) for text in (goal, *inequalities, *equalities)]
    names = tuple(sorted({name for p in read for name in p.variables}))
    cost, *rest = [Polynomial(p.terms.over(names)) for p in read]
    count = len(inequalities)
    return StandardForm(cost, [interval] * len(names), "minimize", rest[:count], rest[count:])


def checked(standard, degree=None, seconds=60):
    steps = tight.prove(standard, degree, Budget(seconds))
    if steps is not None:
        gd.verify(standard.certificate(Fraction(0), lambda: steps))
    return steps


@pytest.mark.parametrize("claim", TIGHT, ids=lambda claim: claim[0][:30])
def test_tight_claims_are_proved_and_false_neighbours_are_not(claim):
    goal, *rest = claim
    assert checked(standard_form(goal, *rest))
    assert tight.prove(standard_form(f"{goal} - 1e-12", *rest), None, UNLIMITED) is None


def test_cirtoaje_is_a_few_small_squares():
    (step,) = checked(standard_form(CIRTOAJE))
    squares = [square for term in step["terms"] for square in term["squares"]]
    assert len(squares) <= 3
    assert max(abs(int(c)) for _, root in squares for _, c in root) <= 5


@pytest.mark.parametrize(
    "goal",
    [
        "1e12*x^4 - 1e6*x^2*y + y^2 + 1e-9",
        "1e-20*(x^4 + y^4 - x*y + 1)",
        "(x - 1000)^2 + 1e-3",
        "3",
    ],
)
def test_badly_scaled_data(goal):
    assert checked(standard_form(goal))


def test_declines():
    assert checked(standard_form("x^4*y^2 + x^2*y^4 + 1 - 3*x^2*y^2")) is None
    assert checked(standard_form(CIRTOAJE), seconds=0) is None
    assert checked(standard_form(CIRTOAJE), degree=2) is None
    assert checked(standard_form("a + b + c + d + 1", [], [], HALF_LINE), degree=40) is None


def test_an_elimination_that_cannot_end_in_time_is_refused():
    basis = [Poly({(0,) * k: 1}) for k in range(5)]
    identity = tight.SosIdentity(ONE, [tight.GramBlock(ONE, basis)], {})
    with pytest.raises(gd.TooLargeError, match="elimination"):
        Conditions([identity], Budget(0))
    assert Conditions([identity], UNLIMITED).is_consistent


def random_squares(seed):
    rng = random.Random(seed)
    names = sympy.symbols("x y z")[: rng.randint(1, 3)]
    zero = {x: sympy.Rational(rng.randint(-4, 4), rng.randint(1, 3)) for x in names}
    monomials = [sympy.prod(m) for m in combinations_with_replacement((1, *names), 2)]
    roots = [
        sum(sympy.Rational(rng.randint(-5, 5), rng.randint(1, 3)) * m for m in monomials)
        for _ in range(rng.randint(1, 4))
    ]
    return str(sympy.expand(sum((p - p.subs(zero)) ** 2 for p in roots)))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_squares_with_a_common_rational_zero(seed):
    assert checked(standard_form(random_squares(seed)))


def test_identities_share_unknowns():
    """x^2 + u*x + 1/9 is a sum of squares, and 3*u >= 2: only u = 2/3 will do."""
    x = Poly({(0,): 1})
    quadratic = tight.SosIdentity(
        Poly({(0, 0): 9, (): 1}, 9), [tight.GramBlock(ONE, [ONE, x])], {"u": x}
    )
    bound = tight.SosIdentity(Poly({(): -2}), [tight.GramBlock(ONE, [ONE])], {"u": Poly({(): 3})})
    witness = tight.solve([quadratic, bound], UNLIMITED)
    assert witness.values == {"u": Fraction(2, 3)}
    (square,), none = witness.squares
    assert (square.weight, square.root.terms, none) == (Fraction(1, 9), {(): 1, (0,): 3}, [])
