"""Levels and cones on numbers at and beyond the ends of the range of floats."""

from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.cones.ladder import CONES
from gddsos.conic import solvers
from gddsos.polynomials.evaluation import exact_value

TEN = Fraction(10)
POWERS = [0, -330, -323, -310, -300, -160, -41, -9, 9, 41, 160, 299, 307, 330]


def numbers(powers=POWERS):
    digits = st.sampled_from([1, -1, 3, -3, 7, -7])
    return st.builds(lambda digit, k: digit * TEN**k, digits, st.sampled_from(powers))


@st.composite
def polynomials(draw, exponents):
    powers = draw(st.lists(st.sampled_from(POWERS), min_size=1, max_size=3))
    terms = draw(
        st.dictionaries(st.sampled_from(exponents), numbers(powers), min_size=1, max_size=4)
    )
    return gd.Polynomial.from_arrays(list(terms), list(terms.values()), "x y")


def up_to(degree):
    return [(a, b) for a in range(degree + 1) for b in range(degree + 1 - a)]


@st.composite
def problems(draw):
    ends = st.lists(st.just(0) | numbers(POWERS[:-2]), min_size=2, max_size=2).map(sorted)
    if draw(st.integers(0, 3)) == 3:
        objective = draw(polynomials([(0, 0), (1, 0), (9, 0), (14, 0)]))
        return hi.Problem(minimize=objective, bounds={"x": draw(ends), "y": (0, 0)})
    bounds = {name: [draw(st.sampled_from([e, e, None])) for e in draw(ends)] for name in "xy"}
    bodies = draw(st.lists(polynomials(up_to(2)), max_size=2))
    constraints = [draw(st.sampled_from([g >= 0, g == 0])) for g in bodies]
    return hi.Problem(minimize=draw(polynomials(up_to(3))), subject_to=constraints, bounds=bounds)


def unless_refused(work):
    """The result, or None after a refusal that names the range, or for want of a proof."""
    try:
        return work()
    except (gd.NoCertificateError, gd.SolverError):
        return None
    except (gd.InputError, gd.TooLargeError) as error:
        refusal = str(error)
    assert "range of floats" in refusal or "digits" in refusal
    return None


@settings(max_examples=50)
@given(problems(), st.sampled_from(list(CONES)))
def test_whatever_a_level_certifies_verifies(problem, cone):
    result = unless_refused(hi.Hierarchy(problem, cone).bound)
    if result and result.certified:
        claim = gd.verify(result.certificate, problem)
        assert (claim.kind == "infeasible") == (result.status == "infeasible")
        assert claim.kind == "infeasible" or claim.bound == result.bound


@settings(max_examples=30)
@given(polynomials(up_to(3)), numbers(), numbers(), st.sampled_from(list(CONES)))
def test_whatever_a_cone_certifies_verifies(rest, a, b, cone):
    x, y = gd.variables("x y")
    p, cone = rest + abs(a) * x**4 + abs(b) * y**4, CONES[cone]()
    found = unless_refused(lambda: cone.lower_bound(p))
    if found and found.certified:
        assert gd.verify(found.certificate).bound == found.bound <= exact_value(p, [0, 0])
    if certificate := unless_refused(lambda: cone.certify(p + abs(a))):
        assert gd.verify(certificate).bound == 0


@pytest.mark.parametrize("cone", ["gddtsos", "sos"])
@pytest.mark.parametrize(
    ("objective", "constraints", "upper", "at_most"),
    [
        ("x", ["1e300*x^8 >= 1e-30"], "1e-41", TEN**-41),
        ("-x^40", [], "1e-9", -(TEN**-360)),
        ("-1e-330*x", [], "1", -(TEN**-330)),
    ],
)
def test_underflow_is_bounded(objective, constraints, upper, at_most, cone):
    problem = hi.Problem(minimize=objective, subject_to=constraints, bounds=(0, upper))
    result = hi.Hierarchy(problem, cone, "putinar").bound()
    assert -1e-45 < gd.verify(result.certificate, problem).bound == result.bound <= at_most


@pytest.mark.parametrize("scale", ["1e-330", "1e-310", "1e300"])
def test_the_size_of_a_constraint_does_not_matter(scale):
    problem = hi.Problem(
        minimize="x + y", subject_to=f"{scale}*(x^2 + y^2 - 2) <= 0", bounds=(-3, 3)
    )
    result = hi.Hierarchy(problem, "sos").bound()
    assert gd.verify(result.certificate, problem).bound == pytest.approx(-2, abs=1e-6)


def test_a_tiny_polynomial_has_its_sign():
    assert gd.verify(gd.SOS().certify("1e-330*(x^2 - x + 1)")).bound == 0
    with pytest.raises(gd.NoCertificateError, match="No proof exists"):
        gd.SOS().certify("1e-330*(x^2 - 3*x + 1)")


def test_a_proof_too_long_to_write_is_refused():
    problem = hi.Problem(minimize="x^20 - 1e-300*x^19", bounds=(0, "1e-300"))
    with pytest.raises(gd.TooLargeError, match="4,000 digits"):
        hi.Hierarchy(problem, "sos").bound()


def test_a_bound_beyond_the_floats_is_named():
    result = hi.Hierarchy(hi.Problem(minimize="-x^4", bounds=(0, 1e100))).bound()
    assert not result.certified
    assert "beyond the range of floats" in result.message


def test_a_thin_derived_interval_costs_nothing():
    problem = hi.Problem(minimize="x + y^2", subject_to=["y^2 == 0", "x^2 + y^2 <= 1"])
    result = hi.Hierarchy(problem, "sos").bound()
    assert gd.verify(result.certificate, problem).bound == pytest.approx(-1, abs=1e-6)
    assert not result.message


def test_power_flow_keeps_the_value_of_its_level(data):
    full = hi.read(data / "power" / "pglib_opf_case14_ieee.json")
    rows = [g >= 0 for g in full.inequalities if g.degree <= 2] + [h == 0 for h in full.equalities]
    problem = hi.Problem(minimize=full.objective, subject_to=rows, bounds=full.bounds)
    result = hi.Hierarchy(problem, "sos", sparse=True).bound(2)
    assert gd.verify(result.certificate, problem).bound == pytest.approx(2178.08, abs=0.005)


@pytest.mark.parametrize(("sense", "value"), [("minimize", "-2"), ("maximize", "2")])
def test_a_loss_in_rounding_is_said(sense, value, monkeypatch):
    solve = solvers.solve

    def with_poor_multipliers(*arguments):
        solution = solve(*arguments)
        solution.x[2:] *= 0.9
        return solution

    monkeypatch.setattr(solvers, "solve", with_poor_multipliers)
    problem = hi.Problem(**{sense: "x + y"}, subject_to="x^2 + y^2 <= 2", bounds=(-3, 3))
    result = hi.Hierarchy(problem, "sos").bound()
    assert abs(gd.verify(result.certificate, problem).bound) > 2.001
    assert result.message.endswith(f"the solver's value was {value}")


@pytest.mark.parametrize("cone", ["gddtsos", "sonc", "sos"])
@pytest.mark.parametrize(
    ("p", "least"), [("3e-324*x^2 - 1e-162*x", -1 / 12), ("1e-330*x^2 - 1e-165*x", -1 / 4)]
)
def test_a_pure_power_that_underflows_keeps_its_value(p, least, cone):
    found = CONES[cone]().lower_bound(p)
    assert gd.verify(found.certificate).bound == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("cone", ["gddtsos", "sos"])
def test_a_cone_names_a_bound_beyond_the_floats(cone):
    found = CONES[cone]().lower_bound("x^2 - 1e200*x")
    assert not found.certified
    assert "beyond the range of floats" in found.message
