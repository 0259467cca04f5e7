"""Printed proofs of inequalities. SymPy reads the formulas back."""

import copy
import math
import pickle
import re
from itertools import permutations

import pytest
import sympy

import gddsos as gd
import hierarchies as hi
from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly
from gddsos.certificates.combination import Combination
from gddsos.certificates.narration import notation
from gddsos.polynomials.text.tree import parse_typed

POSITIVE = ["a > 0", "b > 0", "c > 0"]
NESBITT = "a/(b + c) + b/(c + a) + c/(a + b) >= 3/2"
LETTERS = a, b, c = sympy.symbols("a b c")


def read(text):
    def over(orders):
        images = [dict(zip(LETTERS, order, strict=True)) for order in orders]
        return lambda term: sum(term.xreplace(each) for each in images)

    sums = {
        "sum_cyc": over([(a, b, c), (b, c, a), (c, a, b)]),
        "sum_sym": over(permutations(LETTERS)),
    }
    return sympy.sympify(text, locals=sums)


def last_formula(proof):
    return read(re.search(r" is (.*) >= 0\.$", str(proof))[1])


def printed(tmp_path, proof, /, **changes):
    changed = pickle.loads(pickle.dumps(proof))
    changed.to_dict().update(copy.deepcopy(changes))
    changed.save(tmp_path / "proof.json")
    return str(type(proof).load(tmp_path / "proof.json"))


def test_nesbitt_is_a_line_that_a_person_can_check():
    proof = hi.certify(NESBITT, POSITIVE)
    assert str(proof).splitlines() == [
        NESBITT,
        "wherever a > 0, b > 0, c > 0",
        "Multiply by the denominators, which are positive.",
        "Then the difference is sum_cyc((a + b)*(a - b)^2)/2 >= 0.",
    ]
    cleared = read(NESBITT.replace(">=", "-")) * (a + b) * (b + c) * (c + a)
    assert sympy.cancel(cleared - last_formula(proof)) == 0
    assert r"\frac{a}{b + c}" in proof.to_latex()
    assert r"\sum_{\mathrm{cyc}}" in proof._repr_latex_()


@pytest.mark.parametrize(
    "gap",
    [
        "a^7 + b^7 + c^7 - a^4*b^3 - b^4*c^3 - c^4*a^3",
        "(a + b)*(b + c)*(c + a) - 8*a*b*c",
        "a^3 + b^3 + c^3 + a*b + b*c + c*a - 5*(a + b + c) + 9",
        "a^4 + b^4 + c^4 - a*b*c*(a + b + c)",
    ],
)
def test_a_short_proof_is_one_sum_that_equals_the_claim(gap):
    proof = hi.certify(gap, POSITIVE, methods="cyclic-sos")
    assert str(proof).count("sum_") == 1
    assert not re.search(r"\d{3}", str(proof))
    assert sympy.expand(last_formula(proof) - read(gap)) == 0


def test_no_short_proof_is_found_for_a_false_claim():
    with pytest.raises(gd.NoCertificateError):
        hi.certify("a^2 + b^2 + c^2 >= 1.001*(a*b + b*c + c*a)", POSITIVE, methods="cyclic-sos")


def test_the_substitution_gives_the_polynomial_that_is_shown():
    schur = "a*(a - b)*(a - c) + b*(b - c)*(b - a) + c*(c - a)*(c - b)"
    *_, order, change, end = str(hi.certify(schur, POSITIVE, methods="differences")).splitlines()
    assert order == "By symmetry let a >= b >= c."
    assert change == "Put b = c + u, a = c + u + v."
    shown = read(re.search(r" is (.*), and no coefficient is negative", end)[1])
    assert sympy.expand(read(schur).subs({b: read("c + u"), a: read("c + u + v")}) - shown) == 0


@pytest.mark.parametrize(
    "statement",
    [
        {"claim": NESBITT.replace("3/2", "2"), "given": POSITIVE},
        {"claim": NESBITT.replace(">=", ">"), "given": POSITIVE},
        {"claim": NESBITT.replace("(b + c)", "(b + 2*c)"), "given": POSITIVE},
        {"claim": NESBITT, "given": POSITIVE[:2]},
        {"claim": "Q.E.D. (", "given": []},
        {"claim": "a^(10^9) >= 0", "given": []},
        {"claim": 3},
    ],
)
def test_a_statement_that_was_not_checked_is_not_shown(tmp_path, statement):
    text = printed(tmp_path, hi.certify(NESBITT, POSITIVE), statement=statement)
    head, given, *_ = text.splitlines()
    assert head == "a/(b + c) + b/(a + c) + c/(a + b) - 3/2 >= 0"
    assert given.startswith("wherever a >= 0, b >= 0, c >= 0, b + c != 0")


def test_sympy_polynomials_and_bounds_are_stated():
    x, y = gd.variables("x y")
    assert str(hi.certify(a / b + b / a >= 2, [a > 0, "b > 0"])).startswith(
        "a/b + b/a >= 2\nwherever a > 0, b > 0\n"
    )
    assert str(hi.certify(x + y >= 2, [[x * y == 1]], (0, None))).startswith(
        "x + y - 2 >= 0\nwherever x*y - 1 == 0, x >= 0, y >= 0\n"
    )


@pytest.mark.parametrize(
    "claim", ["(a^3 + b^3)/(a*b) >= a + b", "a^(-2) + a^2 >= 2", "a/(1/b) >= 0"]
)
def test_quotients_that_cancel_are_shown_as_typed(claim):
    assert str(hi.certify(claim, POSITIVE)).splitlines()[0] == claim


def test_a_root_is_shown_as_a_root():
    text = str(hi.certify("2*sqrt(x) <= x + 1"))
    assert text.startswith("2*sqrt(x) <= x + 1\nwherever it is defined\n")
    assert "aux" not in text


def test_cases_and_branch_and_bound(tmp_path):
    proof, done = hi.certify("x^2 + y^2"), rule.interval("goal")
    steps = [rule.cases({(0,): 1, (1,): -1}), done, rule.split(0, 0), done, done]
    lines = printed(tmp_path, proof, proof=steps, version=3).splitlines()
    assert lines[2::2] == ["If x >= y:", "If y >= x:"]
    assert lines[-1] == "  Branch and bound settles the rest, in 3 steps."


@pytest.mark.parametrize(
    "text", ["a - (b - c)", "a/(b*c)/(a/b)", "(-a)^2 - a^2", "(a^b)^c", "a^(-1/2)*(-b)", "-(a + b)"]
)
def test_brackets_keep_the_meaning(text):
    assert read(notation.text(parse_typed(text)[0].left)) == read(text)


def test_lemmas_that_are_cyclic_images_are_told_once(tmp_path):
    steps, free = [], [(-math.inf, math.inf)] * 3
    for i, j in [(0, 1), (1, 2), (2, 0)]:
        square = Combination(free)
        square.add([], root=Poly({(i,): 1, (j,): -1}))
        gap = {(i, i): 1, (j, j): 1, (min(i, j), max(i, j)): -2}
        steps.append(rule.lemma(gap, [square.step()]))
    steps.append(rule.interval("goal"))
    text = printed(tmp_path, hi.certify("a^2 + b^2 + c^2"), proof=steps, version=3)
    assert text.splitlines()[2:5] == [
        "Lemma: a^2 + b^2 >= 2*a*b.",
        "  The difference of its sides is (a - b)^2 >= 0.",
        "Likewise for its cyclic images.",
    ]
    assert text.count("Lemma") == text.count("Likewise") == 1
