"""General integers, against enumeration; and false claims about them."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from tests.strategies import polynomials


@settings(max_examples=40)
@given(polynomials(3, 3), st.lists(polynomials(3, 2, 4), max_size=2))
def test_integer_programs_against_enumeration(objective, constraints):
    problem = hi.Problem(
        minimize=objective,
        subject_to=[g >= 0 for g in constraints],
        bounds=("-2.5", "3.25"),
        integers="x y z",
    )
    grid = [dict(zip("xyz", point, strict=True)) for point in product(range(-2, 4), repeat=3)]
    values = [objective(x) for x in grid if all(g(x) >= -1e-9 for g in constraints)]
    result = hi.solve(problem)
    claim = gd.verify(result.certificate, problem)
    assert claim.kind == ("bound" if values else "infeasible")
    if values:
        assert result.status == "optimal"
        assert result.value == pytest.approx(min(values))
        assert all(value % 1 == 0 for value in result.point.values())


@pytest.mark.parametrize(
    ("statement", "best"),
    [
        ({"minimize": "(n - 2.4)^2"}, 0.16),
        ({"minimize": "(n - 2.4)^2 + (x - n/3)^2 + x"}, 0.16 + 2 / 3 - 0.25),
        ({"maximize": "n", "subject_to": "n^2 <= 1000"}, 31),
        ({"minimize": "n", "subject_to": "3*n >= 7"}, 3),
        ({"minimize": "x", "subject_to": ["x == 2*n", "x >= 0.5"]}, 2),
        ({"minimize": "x^2", "bounds": {"n": ("0.5", "7.5")}, "variables": "x n"}, 0),
        ({"minimize": "n*b - n/2", "binaries": "b", "bounds": {"n": (-3, 4)}}, -2),
    ],
)
def test_mixed_problems(statement, best):
    problem = hi.Problem(**statement, integers=["n"])
    result = hi.solve(problem)
    assert result.status == "optimal"
    assert result.value == pytest.approx(best, abs=1e-6)
    assert result.point["n"] % 1 == 0
    assert gd.verify(result.certificate, problem).bound == result.bound


def test_an_interval_with_no_integer_is_infeasible():
    problem = hi.Problem(minimize="n", bounds=("0.2", "0.8"), integers="n")
    assert "n is an integer" in str(gd.verify(hi.solve(problem).certificate, problem))


def test_a_level_bounds_the_relaxation_and_gives_a_whole_point():
    problem = hi.Problem(minimize="(n - 2.4)^2", bounds=(0, 5), integers="n")
    result = hi.Hierarchy(problem, "sos").bound()
    assert np.isclose(result.bound, 0, atol=1e-6)
    assert result.point == {"n": 2}


def test_a_proof_for_integers_is_none_for_reals():
    statement = {"minimize": "n^2 - n", "bounds": (-3, 3)}
    certificate = hi.solve(hi.Problem(**statement, integers="n")).certificate
    with pytest.raises(gd.VerificationError, match="integers"):
        gd.verify(certificate, hi.Problem(**statement))
    forged = {**certificate.to_dict(), "claim": hi.Problem(**statement).standard_form().fields()}
    with pytest.raises(gd.VerificationError):
        gd.verify(forged)


ROUND = {"rule": "integer", "variable": 0}


@pytest.mark.parametrize(
    ("objective", "box", "proof"),
    [
        ("n", ("1/2", "5/2"), [{"rule": "face", "lower": [0], "upper": []}, ROUND]),
        ("n", ("1/2", "5/2"), [{"rule": "ends", "variable": 0}, ROUND, ROUND]),
        ("0*n", ("0", "1"), [{"rule": "unused", "variable": 0, "at": "1/2"}, ROUND]),
        (
            "n",
            ("1/2", "9"),
            [{"rule": "cap", "variable": 0, "side": "upper", "value": "3/4"}, ROUND],
        ),
        ("0*n", ("0", None), [{"rule": "compact", "variables": [0]}]),
        ("n", ("1/2", "5/2"), [ROUND]),
    ],
)
def test_no_rule_moves_an_integer_off_its_values(objective, box, proof):
    problem = hi.Problem(minimize=objective, bounds=box, variables="n", integers="n")
    forged = problem.standard_form().certificate(Fraction(100), lambda: proof)
    with pytest.raises(gd.VerificationError, match=r"whole|integer|cover"):
        gd.verify(forged)


def test_reciprocals_get_a_box_from_their_denominators():
    problem = hi.Problem(
        minimize="x + abs(n - 200.4) + 1/(z + 1)",
        subject_to="n/100 >= max(1, z^1.5)",
        bounds={"x": (-1, None), "n": (0, None), "z": (None, 1)},
        integers="n",
    )
    result = hi.solve(problem, time_limit=20)
    assert result.value == pytest.approx(-0.1, abs=1e-6)
    assert gd.verify(result.certificate, problem).bound == pytest.approx(-0.1, abs=1e-5)
