"""Claims with roots are proved, and the false claims beside them are not."""

import pytest

import gddsos as gd
import hierarchies as hi
from hierarchies.claims.roots.samples import Samples

POSITIVE = ["a >= 0", "b >= 0", "c >= 0"]
SIMPLEX = [*POSITIVE, "a + b + c == 3"]


def cyclic(term):
    shifts = (str.maketrans("ABC", names) for names in ("abc", "bca", "cab"))
    return " + ".join(term.translate(shift) for shift in shifts)


# The greater side, the smaller side, and the hypotheses. All are tight.
CLAIMS = {
    "squaring": ("sqrt(2*(a^2 + b^2))", "a + b", POSITIVE[:2]),
    "two roots": ("sqrt((a + c)*(b + c))", "sqrt(a*b) + c", POSITIVE),
    "cubing": ("(a + b + c)/3", "(a*b*c)^(1/3)", POSITIVE),
    "a constant": ("sqrt(3)", "a + b + c", [*POSITIVE, "a^2 + b^2 + c^2 == 1"]),
    "tangents": ("6", cyclic("sqrt(3*A + 1)"), SIMPLEX),
    "Cauchy-Schwarz": ("3", cyclic("sqrt(2*A/(A + B))"), POSITIVE),
    "Hölder": (cyclic("A/sqrt(A^2 + 8*B*C)"), "1", POSITIVE),
    "a root on the other side": (cyclic("sqrt(A^2 + A*B + B^2)"), "sqrt(3)*(a + b + c)", POSITIVE),
    "tight on a face": (cyclic("sqrt(A/(B + C))"), "2", POSITIVE),
    "cube roots": ("6", cyclic("(7*A + B)^(1/3)"), SIMPLEX),
    "unlike roots": ("6", "sqrt(a) + sqrt(4*b) + sqrt(9*c)", [*POSITIVE, "7*(a + b + c) == 18"]),
    "a root in a denominator": ("1", cyclic("A/(A + sqrt((A + B)*(A + C)))"), POSITIVE),
    "a root in a hypothesis": ("a + b", "2", [*POSITIVE[:2], "sqrt(a*b) >= 1"]),
    "a root that may be zero": ("sqrt(6*(a + b + c))", cyclic("sqrt(A + B)"), POSITIVE),
    "powers of roots": ("(12*(a + b + c)^2)^(1/3)", cyclic("(A + B)^(2/3)"), POSITIVE),
    "substitution": (
        "a + b + c",
        "3*(a*b*c)^(1/3) + (sqrt(a) - sqrt(b))^2",
        ["a >= b", "b >= c", "c >= 0"],
    ),
}


@pytest.mark.parametrize(("greater", "smaller", "given"), CLAIMS.values(), ids=CLAIMS)
def test_a_tight_claim_with_roots_is_proved(greater, smaller, given):
    claim = f"{greater} >= {smaller}"
    proof = hi.certify(claim, given, methods="radicals")
    gd.verify(proof.to_dict(), hi.Inequality(claim, given))


@pytest.mark.parametrize("name", ["squaring", "cubing", "a constant", "tangents", "Hölder"])
def test_a_claim_that_fails_by_less_than_floats_see_is_not_proved(name):
    greater, smaller, given = CLAIMS[name]
    with pytest.raises(gd.NoCertificateError):
        hi.certify(f"{greater} >= ({smaller})*(1 + 1/10^15)", given, None, 0.5, methods="radicals")


@pytest.mark.parametrize(
    "claim", ["a >= sqrt(a^2)", "a^(1/3) >= 0", "a*sqrt(a^2 + 1) >= a^2", "1 >= 1/(sqrt(a)^2 - a)"]
)
def test_samples_that_miss_the_signs_prove_nothing(claim, monkeypatch):
    monkeypatch.setattr(Samples, "sign", lambda self, p: 1)
    with pytest.raises(gd.NoCertificateError):
        hi.certify(claim, time_limit=0.5, methods="radicals")


def test_a_claim_with_no_variable_is_proved():
    assert hi.certify("sqrt(2) + sqrt(3) <= sqrt(10)", methods="radicals").bound == 0


def test_many_unlike_roots_are_bounded_where_the_claim_is_not_tight():
    claim = "sqrt(x + 1) + sqrt(2*x + 3) + sqrt(15 - 3*x) + sqrt(7 - x) <= 9.63"
    assert hi.certify(claim, bounds=(0, 5), methods="radicals").bound == 0
