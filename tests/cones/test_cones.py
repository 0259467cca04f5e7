import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies as st

import gddsos as gd
from benchmarks.problems import dense_quartic
from tests.strategies import coercive

CONES = {
    "gddtsos": gd.GDDTSOS(),
    "graded": gd.GradedGDDTSOS(),
    "dsos": gd.DSOS(),
    "sdsos": gd.SDSOS(),
    "sonc": gd.SONC(),
    "sos": gd.SOS(),
}
every_cone = pytest.mark.parametrize("cone", CONES.values(), ids=CONES)

MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"

# SDSOS and DSOS are Drake's values, and SONC is sageopt's.
DENSE_QUARTIC = {
    "gddtsos": {
        4: 15.999598,
        6: 31.350684,
        10: 90.798714,
        15: 240.627447,
        20: 506.243193,
        30: 1507.360279,
        60: 10524.433493,
    },
    "graded": {4: 16.106389, 6: 32.841901, 10: 92.485429, 20: 508.560882},
    "dsos": {4: 9.61, 6: 17.521, 10: 31.257},
    "sdsos": {4: 16.182351, 6: 32.940874, 10: 92.949916, 15: 243.221711, 20: 509.3247},
    "sonc": {4: 16.18235, 6: 32.94087, 10: 92.9499},
    "sos": {4: 17.175816, 6: 34.674154, 10: 99.436791},
}


def quartic(n):
    return gd.Polynomial.from_arrays(*dense_quartic(n))


def proved_bound(cone, p, **options):
    result = cone.lower_bound(p, **options)
    if result.bound > -math.inf:
        assert gd.verify(result.certificate).bound == Fraction(result.bound)
    return result.bound


@given(coercive(3))
def test_no_bound_passes_a_value_and_the_cones_nest(p):
    bound = {name: proved_bound(cone, p) for name, cone in CONES.items()}
    assert max(bound.values()) <= p(np.random.default_rng(0).normal(size=(2000, 3))).min()
    chain = [
        ("gddtsos", "graded"),
        ("graded", "sdsos"),
        ("dsos", "sdsos"),
        ("sdsos", "sos"),
        ("graded", "sonc"),
    ]
    for smaller, larger in chain:
        assert (
            bound[smaller] <= bound[larger] + 1e-4 * (1 + abs(bound[larger]))
            or bound[smaller] == -math.inf
        )


@given(st.integers(0, 999))
def test_gddtsos_is_sdsos_at_degree_two(seed):
    x = np.array(gd.variables("a b c"))
    rng = np.random.default_rng(seed)
    p = x @ (rng.normal(size=(3, 3)) + 8 * np.eye(3)) @ x + rng.normal(size=3) @ x
    assert proved_bound(gd.GDDTSOS(), p) == pytest.approx(proved_bound(gd.SDSOS(), p), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "n"), [(name, n) for name, ns in DENSE_QUARTIC.items() for n in ns]
)
def test_dense_quartics(name, n):
    result = CONES[name].lower_bound(quartic(n))
    assert result.bound == pytest.approx(
        DENSE_QUARTIC[name][n], rel=1e-4 if name == "dsos" else 1e-5
    )
    assert result.certified
    if n <= 10:
        assert gd.verify(result.certificate).bound == Fraction(result.bound)


@pytest.mark.parametrize("formulation", ["soc", "power", "chain"])
@pytest.mark.parametrize("degree", [2, 4, 6, 8, 10, 12])
def test_formulations_agree_with_the_solver_free_bound(formulation, degree):
    p = gd.Polynomial(f"3*x^{degree} + 2*y^{degree} + 4*z^{degree} - x*y^{degree - 1} + x - z*y")
    cone = gd.GDDTSOS(formulation=formulation)
    try:
        bound = proved_bound(cone, p, solver="clarabel")
    except gd.SolverError:
        assert formulation != "soc"
    else:
        assert bound == pytest.approx(proved_bound(cone, p), abs=1e-5)


@every_cone
def test_trivial_members_and_clean_refusals(cone):
    assert [cone.contains(p) for p in ("0", "7", "-7", "x*y", "y^6 + x*y", "x^3")] == [True] * 2 + [
        False
    ] * 4
    assert gd.verify(cone.certify("0")).bound == 0
    assert cone.lower_bound("-7").bound == -7
    assert cone.lower_bound("(x - y)^2 + x").bound == -math.inf
    for text in ("-7", "x*y", "y^6 + x*y", "x^3"):
        with pytest.raises(gd.NoCertificateError, match=f"not {type(cone).__name__}") as caught:
            cone.certify(text)
        assert gd.Polynomial(text)(caught.value.point) < 0


@every_cone
def test_a_polynomial_just_outside_is_never_certified(cone):
    p = "(x - y)^2 - x^2/10^15"
    assert not cone.contains(p)
    assert cone.lower_bound(p).bound == -math.inf
    with pytest.raises(gd.NoCertificateError, match="No proof exists"):
        cone.certify(p)


@pytest.mark.parametrize("name", ["gddtsos", "graded", "sdsos", "sonc", "sos"])
@pytest.mark.parametrize(
    "p",
    [
        "x^4 + y^4 + 2 - 4*x*y",
        "(x - y)^2",
        "(x^2 - 2)^2",
        "(3*x - 7*y)^2 + (z - 1)^2",
        "x^6 + y^6 + z^6 - 3*x^2*y^2*z^2",
    ],
)
def test_boundary_members_are_certified_exactly(name, p):
    assert gd.verify(CONES[name].certify(p)).bound == 0


def test_boundary_member_with_a_large_kernel():
    assert gd.verify(gd.SOS().certify("(x + y + z - 1)^2 + (x - 2*y)^4")).bound == 0


def test_motzkin_is_sonc_only():
    assert [name for name, cone in CONES.items() if cone.contains(MOTZKIN)] == ["sonc"]
    assert gd.certify(MOTZKIN).cone == "SONC"
    with pytest.raises(gd.NoCertificateError, match=r"pure power.*x\^6.*may still be nonnegative"):
        gd.GDDTSOS().certify(MOTZKIN)


def test_the_ladder_names_the_cheapest_cone():
    texts = ["x^2 + 1", "x^2*y^2 + 1", "(x*y - z)^2", "(x + y + z)^2"]
    assert [gd.certify(p).cone for p in texts] == ["GDDTSOS", "GradedGDDTSOS", "SDSOS", "SOS"]
    robinson = "x^6 + y^6 + 1 - x^4*y^2 - x^2*y^4 - x^4 - y^4 - x^2 - y^2 + 3*x^2*y^2"
    assert gd.verify(gd.certify(robinson)).bound == 0


def test_sonc_generates_circuits_with_uneven_weights():
    p = gd.Polynomial("x^10*y^2 + x^2*y^14 + x^4 - 3*x^3*y^5")
    grid = np.stack(np.meshgrid(*[np.linspace(0, 2, 801)] * 2), axis=-1)
    assert proved_bound(gd.SONC(), p) == pytest.approx(
        p(grid).min(), abs=1e-3
    )  # exact for one inner term


def test_gddtsos_is_the_papers_cone():
    cone = gd.GDDTSOS()
    assert cone.contains("x^2 + 1")
    assert not gd.GDDTSOS(degree=4).contains("x^2 + 1")
    assert not cone.contains("x^4 + y^4 + 3*x^2*y^2")  # a positive even term is charged too
    assert gd.GradedGDDTSOS(degree=4).contains("x^2 + 1")
    tensor = cone.tensor("x^4 + y^4 - 4*x*y + 3")
    assert (tensor.order, tensor.dim) == (4, 3)


@given(coercive(3), st.integers(0, 30))
def test_membership_is_the_h_plus_test(p, constant):
    cone = gd.GDDTSOS(degree=4)
    assert cone.contains(p + constant) == gd.is_h_plus(cone.tensor(p + constant))


@given(coercive(3))
def test_the_bound_is_where_membership_ends(p):
    cone = gd.GDDTSOS()
    bound = cone.lower_bound(p).bound
    if bound > -math.inf:
        assert gd.verify(cone.certify(p - bound)).bound == 0
        assert not cone.contains(p - bound - 1e-6 * (1 + abs(bound)))


@pytest.mark.parametrize("name", ["gddtsos", "graded", "sdsos", "sonc", "sos"])
@pytest.mark.parametrize("scale", [Fraction(1, 10**8), 10**8])
def test_scaling_the_polynomial_or_a_variable(name, scale):
    p, cone = gd.Polynomial("x^4 + y^4 - 3*x*y + x + 1"), CONES[name]
    bound = proved_bound(cone, p)
    assert proved_bound(cone, p * scale) == pytest.approx(bound * scale, rel=1e-5)
    assert proved_bound(cone, p.subs({"x": gd.Polynomial("x") * scale})) == pytest.approx(
        bound, rel=1e-5
    )


@every_cone
def test_names_and_their_order_do_not_matter(cone):
    form = "2*{0}^4 + 3*{1}^4 + 4*{2}^4 + 5*{3}^4 + 4*{0}^2 - {0}*{1}*{2} + {3} - {1}*{3}"
    bounds = [
        proved_bound(cone, form.format(*names))
        for names in ("abcd", "dbac", ["E", "I", "S", "lambda"])
    ]
    assert bounds == pytest.approx([bounds[0]] * 3, abs=1e-5)


def test_many_variables_need_no_dense_matrix():
    p = " + ".join(f"x{j}^4 - x{j}*x{j + 1}" for j in range(2000)) + " + x2000^4"
    assert proved_bound(gd.GDDTSOS(), p) == pytest.approx(-500, rel=1e-3)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: gd.GDDTSOS(degree=3), "even"),
        (lambda: gd.GDDTSOS(formulation="fast"), "formulation"),
        (lambda: gd.SOS().lower_bound("x^2 + x", solver="nope"), "not installed"),
        (lambda: gd.SOS().lower_bound(" + ".join(f"x{j}^4" for j in range(200))), "Gram matrix"),
    ],
)
def test_bad_requests(action, cause):
    with pytest.raises(gd.InputError, match=cause):
        action()
