"""What SymPy says of its symbols is refused, or named as ignored."""

import pickle

import pytest
import sympy as sp

import gddsos as gd
import hierarchies as hi

n, y = sp.Symbol("n", integer=True), sp.Symbol("y")


def message(objective, **options):
    problem = hi.Problem(minimize=objective, **{"bounds": (-1, 2), **options})
    return hi.solve(pickle.loads(pickle.dumps(problem))).message


@pytest.mark.parametrize(
    ("assumption", "advice"),
    [
        ({"integer": True}, "integers=['x']"),
        ({"positive": True}, "bounds={'x': (0, None)}"),
        ({"nonpositive": True}, "bounds={'x': (None, 0)}"),
        ({"negative": False}, "bounds={'x': (0, None)}"),
        ({"odd": True}, "2*k + 1"),
        ({"nonzero": True}, "every real value"),
        ({"prime": True}, "every real value"),
        ({"complex": True}, "every real value"),
        ({"imaginary": True}, "every real value"),
        ({"real": False}, "every real value"),
    ],
)
@pytest.mark.parametrize("kind", [sp.Symbol, sp.Dummy])
def test_an_assumption_is_ignored_and_named(kind, assumption, advice):
    result = hi.solve(hi.Problem(minimize=kind("x", **assumption), bounds=(-0.5, 2)))
    [(key, value)] = assumption.items()
    assert result.value == pytest.approx(-0.5)
    assert f"{key}={value} on x was ignored" in result.message and advice in result.message


@pytest.mark.parametrize(
    ("objective", "constraint"),
    [
        (y, n <= y),
        (y, sp.And(n <= y, y <= 1)),
        (y + abs(n), ()),
        (sp.Poly(n * y), ()),
        (-((gd.Polynomial(n) + 1) ** 2) * "y", ()),
        ("y", gd.Polynomial("y") >= n),
        ("y", gd.psd(sp.Matrix([[y, n], [n, 1]]))),
    ],
)
def test_it_is_named_wherever_the_symbol_stands(objective, constraint):
    assert message(objective, subject_to=constraint).count("integer=True on n") == 1


def test_levels_and_empty_sets_name_it_too():
    assert "integer=True" in hi.Hierarchy(hi.Problem(minimize=n**2)).bound().message
    assert "integer=True" in gd.SOS().lower_bound(n**2).message
    assert "integer=True" in hi.solve(hi.Problem(minimize=n)).message
    assert "integer=True" in message(n, subject_to=n >= 3)


def test_nothing_is_said_of_what_holds_anyway():
    assert message(sp.Symbol("x", real=True, finite=True)) == ""
    assert message(n, integers=[n]) == message(n, binaries="n") == ""
    assert message(sp.Symbol("x", positive=True), bounds=(1, 2)) == ""
    assert message(sp.Symbol("x", nonnegative=True), bounds=(0, 2)) == ""


def test_a_refusal_to_certify_names_it():
    for certify in (hi.certify, gd.certify, gd.SOS().certify):
        with pytest.raises(gd.NoCertificateError, match=r'positive=True on x.*"x > 0"'):
            certify(sp.Symbol("x", positive=True) ** 3)


def test_symbols_of_one_name():
    first, second = sp.Dummy("x"), sp.Dummy("x")
    assert "named x were taken as one" in message(first, subject_to=second >= 1)
    with pytest.raises(gd.InputError, match="same name"):
        gd.Polynomial(first - second)


def test_an_odd_root_of_a_negative_number():
    assert "real root" in message(sp.cbrt(y))
    assert message(sp.cbrt(y), bounds=(1, 2)) == ""


@pytest.mark.parametrize(
    "read",
    [
        gd.Polynomial,
        gd.certify,
        hi.certify,
        lambda e: gd.PolynomialArray([e]),
        lambda e: gd.SOS().constrain(e),
        lambda e: hi.Problem(minimize=e),
        lambda e: hi.Problem(minimize=y, subject_to=sp.Eq(e, 1)),
    ],
)
def test_symbols_must_commute(read):
    a, b = sp.symbols("a b", commutative=False)
    with pytest.raises(gd.InputError, match="commutative=False"):
        read(a * b - b * a)


def test_coefficients_must_be_real_numbers():
    with pytest.raises(gd.InputError, match="modulus=3"):
        gd.Polynomial(sp.Poly(y**2 + 4, modulus=3))
    with pytest.raises(gd.InputError, match="division by zero"):
        gd.Polynomial(sp.Pow(0, -1, evaluate=False))
