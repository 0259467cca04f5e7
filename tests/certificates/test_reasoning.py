"""The general rules of version 3 accept true claims, and reject the false ones beside them."""

from fractions import Fraction

import pytest

import gddsos as gd
import hierarchies as hi
from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.combination import Combination
from gddsos.certificates.standard import REALS

X, Y = {(0,): 1}, {(1,): 1}
HALF_PLANE = [REALS, (Fraction(0), REALS[1])]
CONE = {"minimize": "y - x", "subject_to": ["y^2 >= x^2"], "bounds": {"y": (0, None)}}


def check(bound, proof, **problem):
    problem = hi.Problem(**problem, variables="x y")
    document = problem.standard_form().certificate(bound, lambda: proof).to_dict()
    gd.verify(document, problem)
    return document


def adding(box, *terms):
    combination = Combination(box)
    for term in terms:
        combination.add(*term)
    return combination.step()


def inequality(k):
    return [("inequality", k)]


BY_SQUARING = [
    rule.multiply(X | Y),
    adding(HALF_PLANE, (inequality(0),)),
    adding(HALF_PLANE, (inequality(1),), ([("lower", 1)], 2)),
]
BY_SIGN = [
    rule.cases(X),
    adding([REALS] * 2, (inequality(0),), (inequality(2),)),
    adding([REALS] * 2, (inequality(1),), (inequality(2),)),
]
MODULUS = {"minimize": "y", "subject_to": ["y >= x", "y >= -x"]}
SQUARE = {(0, 0): 1, (0,): -2, (): 1}
BY_SQUARE = [adding([REALS] * 2, ([], 1, Poly({(0,): 1, (): -1})))]
USE_IT = adding([REALS] * 2, (inequality(0),))


def by_naming():
    combination = Combination([REALS] * 3)
    combination.add_multiple(0, Poly({(2,): -1, (0,): -1, (1,): 1}))
    return [rule.define([{(0,): 1, (1,): -1}]), combination.step()]


@pytest.mark.parametrize(
    ("least", "proof", "problem"),
    [
        (0, BY_SQUARING, CONE),
        (0, BY_SIGN, MODULUS),
        (-1, [rule.lemma(SQUARE, BY_SQUARE), USE_IT], {"minimize": "x^2 - 2*x"}),
        (-1, [rule.rewrite(SQUARE, BY_SQUARE), rule.identity()], {"minimize": "x^2 - 2*x"}),
        (0, by_naming(), {"minimize": "(x - y)^2"}),
    ],
)
def test_a_rule_proves_the_least_value_and_no_more(least, proof, problem):
    document = check(least, proof, **problem)
    assert document["version"] == 3
    with pytest.raises(gd.CertificateFormatError, match="version 3"):
        gd.verify(document | {"version": 2})
    with pytest.raises(gd.VerificationError):
        check(least + Fraction(1, 10**9), proof, **problem)


@pytest.mark.parametrize(
    "proof",
    [
        [rule.lemma(X, []), USE_IT],
        [rule.lemma(X, [USE_IT]), USE_IT],  # it may not cite itself
        [rule.rewrite(X, [rule.identity()]), rule.identity()],
        [rule.cases(X), USE_IT],
        [rule.cases(X), USE_IT, USE_IT],
        [rule.multiply(X), rule.identity()],
        [rule.multiply({}), rule.identity(), rule.identity()],  # zero times the goal says nothing
        [rule.define([{(2,): 1, (): 1}]), rule.interval(("equality", 0))],  # y = y + 1
    ],
)
def test_no_rule_proves_that_a_free_variable_is_nonnegative(proof):
    with pytest.raises(gd.VerificationError):
        check(0, proof, minimize="x")


def test_a_combination_is_written_in_the_problems_own_variables():
    box = [(Fraction(1), Fraction(4)), (REALS[0], Fraction(2))]
    proof = [adding(box, ([("lower", 0), ("upper", 1)], 3, Poly(X)), ([("upper", 0)], 1, ONE))]
    problem = {"minimize": "3*(x - 1)*(2 - y)*x^2 + 4 - x", "bounds": {"x": (1, 4), "y": (None, 2)}}
    assert not gd.Certificate.remainder(
        hi.Problem(**problem).standard_form().certificate(0, proof.copy)
    )
