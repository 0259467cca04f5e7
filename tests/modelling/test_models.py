from itertools import combinations_with_replacement

import numpy as np
import pytest
import sympy
from pytest import approx

import gddsos as gd
import hierarchies as hi
from tests.strategies import box_problem

x, y, z = gd.variables("x y z")
CONES = [gd.GDDTSOS(), gd.GradedGDDTSOS(), gd.DSOS(), gd.SDSOS(), gd.SONC(), gd.SOS()]
P = gd.Polynomial("x^6 + 2*y^6 + x^4 + 3*x^2 - 2*x*y + x + 3")


@pytest.fixture(params=CONES, ids=repr)
def cone(request):
    return request.param


def largest(p):
    return np.abs(p.coefficients).max(initial=0)


def test_a_bound_with_its_decomposition_and_moments(host, cone):
    t = host.variable()
    member = cone.constrain(P - t)
    bound = host.maximize(t, member.constraints)
    assert bound == approx(cone.lower_bound(P).bound, abs=1e-4)
    assert largest(sum(member.decomposition()) - member.polynomial.value) < 1e-3
    moments = member.moments()
    assert (moments["1"], moments[P]) == approx((1, bound), abs=1e-4)


def test_nonnegative_on_a_set(host, cone):
    t = host.variable()
    member = hi.nonnegative_on(x * y + x - t, ["x^2 + y^2 <= 4", "y == 1"], {"x": (-1, 3)}, 2, cone)
    assert host.maximize(t, member.constraints) == approx(-2, abs=1e-4)
    assert (member.moments()["x"], member.moments()["y"]) == approx((-1, 1), abs=1e-3)
    terms = (
        s * np.prod([gd.Polynomial(g) for g in names]) for names, s in member.multipliers().items()
    )
    assert largest(sum(terms) - member.polynomial.value) < 1e-3


def test_certificates_of_solved_polynomials(host, cone):
    t = host.variable()
    members = (
        cone.constrain(P - t),
        hi.nonnegative_on(x**3 + 1 - t, bounds={"x": (0, 1)}, cone=cone),
    )
    host.maximize(t, [*members[0].constraints, *members[1].constraints, t <= -5])
    assert [gd.verify(member.certificate()).bound for member in members] == [0, 0]


def test_the_dual_cone_gives_the_same_bound(host, cone):
    support = P.to_sympy().as_coefficients_dict()
    moments = gd.unknown_polynomial("x y", support=support, backend=host.name)
    value = sum(c * moments.coefficients[k] for k, c in enumerate(P.coefficients.tolist()))
    constraints = [*cone.constrain_dual(moments).constraints, moments.coefficient(1) == 1]
    assert -host.maximize(-value, constraints) == approx(cone.lower_bound(P).bound, abs=1e-3)


def test_sonc_in_exponential_cones(host, monkeypatch):
    if host.solver == "cvxopt":
        pytest.skip("CVXOPT has no exponential cone")
    monkeypatch.setattr("gddsos.cones.machinery.circuits.Candidates.reduced", lambda _: None)
    test_a_bound_with_its_decomposition_and_moments(host, gd.SONC())
    test_the_dual_cone_gives_the_same_bound(host, gd.SONC())
    test_certificates_of_solved_polynomials(host, gd.SONC())


@pytest.mark.parametrize(
    "text", ["x^4*y^2 + x^2*y^4 - 3*x^2*y^2", "x^2*y^2 + y^2*z^2 + z^2*x^2 - 4*x*y*z"]
)
def test_static_sonc_reaches_beyond_sos(host, text):
    t, p = host.variable(), gd.Polynomial(text)
    dense = gd.unknown_polynomial(p.variables, p.degree, backend=host.name)
    assert host.maximize(t, [*gd.SONC().constrain(dense).constraints, *(dense == p - t)]) == approx(
        -1, abs=1e-3
    )


def test_an_impossible_term_makes_the_model_infeasible(host, cone):
    a = host.variable()
    member = cone.constrain(gd.Polynomial("x^2", "x y z") * a - y**4)
    assert host.maximize(-a, member.constraints) == "infeasible"
    with pytest.raises(gd.InputError, match="no solution"):
        member.moments()


def test_operand_orders(host):
    t = host.variable()
    wrapped = gd.AffinePolynomial(t)
    spellings = [
        x**4 + 2 - t,
        -(wrapped - x**4 - 2),
        (x**4 + 2) + (x**0) * t * np.float64(-1),
        np.float64(2) - wrapped * x**0 + x**4,
    ]
    assert [host.maximize(t, gd.GDDTSOS().constrain(p).constraints) for p in spellings] == approx(
        [2] * 4, abs=1e-5
    )


def test_sympy_with_a_mapping(host):
    a, t, s = *sympy.symbols("a t"), sympy.Symbol("x")
    u, v = host.variable(), host.variable()
    member = gd.GDDTSOS().constrain(s**2 + a * s + 1 - t, unknowns={a: u, t: v})
    assert host.maximize(u, [*member.constraints, v == 0.75]) == approx(1, abs=1e-5)


def test_terms_that_are_not_affine_are_named(host):
    a, b = host.variable(), host.variable()
    with pytest.raises(gd.InputError, match=r"a\*b\*x\^2 is not affine"):
        gd.GDDTSOS().constrain("a*b*x^2 + 1", unknowns={"a": a, "b": b})
    with pytest.raises(gd.InputError, match=r"x\^2 is not affine"):
        x**2 * a * b
    with pytest.raises(gd.InputError, match="affine"):
        x**2 * a**2


def test_calculus_on_unknown_polynomials(host):
    q, known = gd.unknown_polynomial("x y", 3, backend=host.name), gd.Polynomial("x^3 - 2*x*y + 5")
    assert q.value is None
    host.maximize(q.coefficient(1), q.diff("x") + q == known.diff("x") + known)
    for operation in (
        lambda p: p * (x - z) / 2,
        lambda p: p.subs({"x": y + 1}),
        lambda p: p.integrate({"y": (0, 2)}),
    ):
        assert largest(operation(q).value - operation(known)) < 1e-4
    box, points = {"x": (0, 1), "y": (-1, 2)}, np.array([[1, 2], [0.5, -1]])
    assert q.integrate(box).value == approx(float(known.integrate(box)), abs=1e-4)
    assert q(x=1, y=2).value == approx(2, abs=1e-4)
    assert np.ravel(q(points).value) == approx(known(points), abs=1e-4)


def test_a_vector_of_coefficients(host):
    c = host.variable(3)
    member = gd.GDDTSOS().constrain(gd.Polynomial.from_arrays([[2], [1], [0]], c))
    assert host.maximize(c[1], [*member.constraints, c[0] == 4, c[2] == 9]) == approx(12, abs=1e-4)


@pytest.mark.parametrize(
    ("cone_type", "expected"), [(gd.DSOS, -11 / 3), (gd.SDSOS, -3.172412), (gd.SOS, -0.184667)]
)
def test_sphere_quartic(host, cone_type, expected):
    terms = combinations_with_replacement((x, y, z), 4)
    p, t = sum((15 - k) * np.prod(term) for k, term in enumerate(terms)), host.variable()
    member = cone_type().constrain(p - (x**2 + y**2 + z**2) ** 2 * t)
    assert host.maximize(t, member.constraints) == approx(expected, abs=1e-4)


def test_a_level_can_be_extended(host):
    model = hi.Hierarchy(box_problem("booth")).model(degree=2, backend=host.name)
    assert host.maximize(model.bound, model.constraints) == approx(-190.16857, abs=1e-3)
    model.constraints.append(model.bound <= -200)
    assert model.solve() == approx(-200, abs=1e-4)
    assert gd.verify(model.certificate()).bound == 0
    upper = hi.Hierarchy(hi.Problem(maximize="5 - x^2", bounds=(-1, 1))).model(backend=host.name)
    assert upper.solve() == approx(5, abs=1e-5)


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_tensor_constraints_give_lambda_min(host, order):
    indices = np.array(list(combinations_with_replacement(range(3), order)))
    is_diagonal = indices[:, 0] == indices[:, -1]
    entries = np.where(
        is_diagonal, 9.0, -np.random.default_rng(order).random(len(indices)) / 3**order
    )
    expected = gd.lambda_min(gd.SymmetricTensor.from_coo(indices, entries, 3)).value
    for constrain, sign in (
        (gd.constrain_h_plus, 1),
        (gd.constrain_h_plus, -1),
        (gd.constrain_m_tensor, 1),
    ):
        t, values = host.variable(), host.variable(len(indices))
        fixed = [
            values[k] == (c - t if is_diagonal[k] else sign * c)
            for k, c in enumerate(entries.tolist())
        ]
        member = constrain(values, indices)
        assert host.maximize(t, [*member.constraints, *fixed]) == approx(expected, abs=1e-4)
    assert gd.lambda_min(member.tensor()).value == approx(0, abs=1e-4)


def test_a_full_matrix_is_made_symmetric(host):
    matrix = host.variable((2, 2))
    fixed = [matrix[0, 0] == 1, matrix[1, 1] == 4]
    assert host.maximize(
        matrix[1, 0], [*gd.constrain_h_plus(matrix).constraints, *fixed]
    ) == approx(2, abs=1e-4)
    assert host.maximize(
        matrix[1, 0], [*gd.constrain_m_tensor(matrix).constraints, *fixed]
    ) == approx(0, abs=1e-4)
