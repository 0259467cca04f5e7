"""Formulas: what they mean, what is refused, and the limits."""

import math
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings, strategies as st

from gddsos import InputError, Polynomial, TooLargeError, variables
from gddsos.polynomials.reading import parse_polynomial, parse_relations, read_polynomial

x, y, z = variables("x y z")


def total(name, count):
    return "(" + "+".join(f"{name}{j}" for j in range(count)) + ")"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2.1", Fraction(21, 10)),
        ("1e-3*x + .5 + 2.E+1", x / 1000 + Fraction(41, 2)),
        ("x^2/10^15", x**2 / 10**15),
        ("(1/3)*x + 1/3 y + 1/3z", (x + y + z) / 3),
        ("2x y + 2(x+1)", 2 * x * y + 2 * x + 2),
        ("(x+1)(x-1)", x**2 - 1),
        ("x(x-1)", x**2 - x),
        ("y (x+1) + y", x * y + 2 * y),
        ("-x^2", -(x**2)),
        ("1 - -x * -y", 1 - x * y),
        ("x - 2^2", x - 4),
        ("x**2**3", x**8),
        ("x^2y", x**2 * y),
        ("x^1/2", x / 2),
        ("x/2/3", x / 6),
        ("x^(4/2) * 2^-2", x**2 / 4),
        ("x^2.0 + y^0 + 0^0", x**2 + 2),
        ("x/(y - y + 2)", x / 2),
        ("0*(x+1) + (x-x)^3", 0),
        ("x²y − 3·z¹⁰ × 1e−1 + 10⁻²", x**2 * y - 3 * z**10 / 10 + Fraction(1, 100)),
        ("\ufeffx\u00a0+\t\r\n y  # a comment", x + y),
        ("(1 + x + x^2 + x^3)^20", (1 + x + x**2 + x**3) ** 20),
    ],
)
def test_meaning(text, expected):
    assert parse_polynomial(text) == expected


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x10 + x2 + x1", ("x1", "x2", "x10")),
        ("E + I*S + lambda + pi", ("E", "I", "S", "lambda", "pi")),
        ("xy + X", ("X", "xy")),
        ("α²β + x₁", ("x₁", "α", "β")),
        ("x[10] x[2] + y[1,2]", ("x[2]", "x[10]", "y[1,2]")),
        ("2e - 3 + 2*j + exp", ("e", "exp", "j")),
        ("x - x", ("x",)),
    ],
)
def test_names(text, names):
    assert parse_polynomial(text).variables == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "column 1: expected a number, a variable or '.', but the text ends"),
        ("x +", "column 4: .* the text ends"),
        ("1 + sin(x)", "column 5: the function 'sin'"),
        ("Sqrt x", "the function 'Sqrt'"),
        ("sin^2(x)", "the function 'sin'"),
        ("cos²x", "the function 'cos'"),
        ("f(x+1)", "the function 'f'.* put . before"),
        ("x(1)^2 + x(2)", "for an index write"),
        ("1/x", "column 3: division by 'x'"),
        ("1/(y+1)", "division by an expression in 'y'"),
        ("x/(1-1)", "division by zero"),
        ("0^-1", "division by zero"),
        ("x^-1", "negative power of 'x'"),
        ("x⁻¹", "negative power"),
        ("x^0.5", "fractional exponent"),
        ("2^x", "variable in an exponent"),
        ("NaN*x", "not a finite number"),
        ("x + inf", "not a finite number"),
        ("(1+2j)*x", "complex"),
        ("1,5*x", "column 2: a comma in a number"),
        ("(1,5)", "a comma in a number"),
        ("1_000*x", "no _"),
        ("1 000", "expected an operator"),
        ("x 2", "expected an operator"),
        ("1.2.3", "expected an operator"),
        ("½x", "found '½'"),
        ("2*(x+1", "column 3: this bracket is never closed"),
        ("x+1)", "found '.'"),
        ("x <= 1", "makes this a constraint"),
        ("x +\ny\nz", "line 3, column 1: .* must join"),
        ("__import__('os').getcwd()", "column 12"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_polynomial(text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 <= x <= 1", [(x, False), (1 - x, False)]),
        ("y ≥ x² ≥ −1", [(y - x**2, False), (x**2 + 1, False)]),
        ("x ≤ 1/3", [(Fraction(1, 3) - x, False)]),
        ("x = y == 2", [(x - y, True), (y - 2, True)]),
    ],
)
def test_relations(text, expected):
    assert [(each.body, each.is_equality) for each in parse_relations(text)] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + y", "expected <=, >= or =="),
        ("0 <= x < 1", "strict"),
        ("x != 1", "found '!='"),
        ("x <= 1, y <= 2", "column 7"),
        ("x <=", "the text ends"),
    ],
)
def test_bad_relations(text, message):
    with pytest.raises(InputError, match=message):
        parse_relations(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_holds_one_formula(tmp_path, encoding):
    path = tmp_path / "p.txt"
    path.write_bytes("# café\r\n\r\nx^4 +  # first\r\n\ty^4\r\n - 0.1\r\n".encode(encoding))
    assert read_polynomial(path) == x**4 + y**4 - Fraction(1, 10)


def test_a_legacy_code_page_is_refused_outside_comments(tmp_path):
    path = tmp_path / "p.txt"
    path.write_bytes("1 +\n x²".encode("cp1252"))
    with pytest.raises(InputError, match=r"p\.txt, line 2, column 3: .* UTF-8"):
        read_polynomial(path)


def test_large_honest_input():
    quartic = parse_polynomial(total("x", 20) + "^4")
    assert len(quartic.coefficients) == math.comb(23, 4)
    assert quartic.coefficients.sum() == 20**4
    assert parse_polynomial("(x+y+z)^30") == (x + y + z) ** 30
    assert max(parse_polynomial("(x+y)^1000").terms.by_monomial().values()) == math.comb(1000, 500)
    assert parse_polynomial("(" * 150 + "x" + ")" * 150) == x
    assert parse_polynomial("-" * 10_000 + "x") == x


def test_the_allowance_grows_with_the_text():
    text = "+".join(f"(a{j}+b{j}+c{j}+d{j}+e{j})^4" for j in range(3500))
    assert len(parse_polynomial(text).coefficients) == 3500 * 70


@pytest.mark.parametrize(
    "text",
    [
        "(x+y+z)^100000",
        "(x+y+z)^1000",
        "x^1001",
        "x^600*y^600",
        "x*" * 1000 + "x",
        total("x", 1000) + "^10",
        total("x", 1000) + total("y", 1000),
        "(" * 10_000 + "x" + ")" * 10_000,
        "x" + "^1" * 10_000,
        "9^9^9^9",
        "(((9^99)^99)^99)^99",
        "(1e9000*x + 1)^1000",
        "1e9000*" * 100 + "x",
        "1e999999999",
        "1e-" + "9" * 5000,
        "7" * 100_000,
        "*".join(f"(x{j}+1)" for j in range(100)),
        "+".join([total("x", 20) + "^4"] * 1000),
        "+".join(f"x{j}/{j}" for j in range(1, 30_000)),
        "y^1000 + " + total("x", 10_000),
    ],
    ids=lambda text: text[:20],
)
def test_bombs_are_refused(text):
    with pytest.raises(TooLargeError, match=r"column \d+: .*limit") as caught:
        parse_polynomial(text)
    assert len(str(caught.value)) < 250


def _combined(parts):
    """Pairs of a text and the SymPy expression that it means."""
    forms = {
        "({}) + ({})": lambda a, b: a + b,
        "({}) - ({})": lambda a, b: a - b,
        "({})*({})": lambda a, b: a * b,
        "-({})({})/7": lambda a, b: -a * b / 7,
        "({})^3 - 2({})**2": lambda a, b: a**3 - 2 * b**2,
    }
    return st.builds(
        lambda form, a, b: (form.format(a[0], b[0]), forms[form](a[1], b[1])),
        st.sampled_from(list(forms)),
        parts,
        parts,
    )


LEAVES = [(name, sympy.Symbol(name)) for name in ("x", "E", "lambda")]
LEAVES += [(text, sympy.Rational(text)) for text in ("0", "3", "2.1", "1e-3", "5/3")]


@settings(max_examples=100)
@given(st.recursive(st.sampled_from(LEAVES), _combined, max_leaves=6))
def test_expansion_agrees_with_sympy(pair):
    assert parse_polynomial(pair[0]).to_sympy() == sympy.expand(pair[1])


@settings(max_examples=100)
@given(
    st.dictionaries(
        st.tuples(*[st.integers(0, 5)] * 4),
        st.fractions() | st.floats(allow_nan=False, allow_infinity=False).map(Fraction),
        min_size=1,
    )
)
def test_printed_polynomials_read_back(terms):
    p = Polynomial.from_arrays(list(terms), list(terms.values()), "e j λ x_1")
    assert parse_polynomial(str(p)) == p


def test_long_coefficients_read_back():
    p = Polynomial.from_arrays([[k] for k in range(60)], [3**18_000 + k for k in range(60)])
    assert parse_polynomial(str(p)) == p


PIECES = [*"xy019.e+-*/^()=<, \n#²⁻−≤[]_٣", "**", "<=", "sin", "inf", "1e400", "999"]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_result_or_an_input_error(text):
    for parse in (parse_polynomial, parse_relations):
        try:
            parse(text)
        except InputError as error:
            assert "column" in str(error)
            assert len(str(error).splitlines()) == 1
