"""POEMA JSON."""

import json

import numpy as np
import pytest
from hypothesis import given, strategies as st

import hierarchies as hi
from gddsos import InputError, Polynomial, TooLargeError


def entry(allowed, *terms):
    return {"set": allowed, "polynomial": {"terms": list(terms)}}


def document(**fields):
    return json.dumps({"type": "polynomial", "nvar": 2} | fields)


def minimize(*terms):
    return document(objective=entry("inf", *terms))


def test_every_form_of_term_and_set(read, stated):
    text = document(
        variables=["y", "x"],
        objective=entry("sup", [2.1], [1, [2, 1]], [3, [2], [2]], [-1, [1, 1], [2, 2]]),
        constraints=[
            entry(">=0", [1, [1], [1]]),
            entry("<= 0", [1, [1, 1]], [-1]),
            entry("=0", [1, [0, 3]], [1e-3]),
            entry([-1, 2], [1, [2, 0]], [1]),
            entry([3, 3], [2, [1, 0]]),
            entry([0.5, None], [1, [1], [2]]),
            entry([float("-inf"), 4], [1, [1], [2]]),
        ],
    )
    expected = hi.Problem(
        maximize="2.1 + y^2*x + 2*x^2",
        subject_to=["y >= 0", "x*y <= 1", "x^3 = -0.001", "-1 <= y^2 + 1 <= 2", "2y = 3", "x <= 4"],
        bounds={"x": ("0.5", None)},
    )
    problem = read(text, ".json")
    assert stated(problem) == stated(expected)
    assert problem.variables == ("y", "x")


def test_no_objective_is_minimize_zero(read):
    problem = read(document(), ".json")
    assert (problem.sense, problem.objective, problem.variables) == ("minimize", 0, ("x1", "x2"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"type":\n "polynomial",}', "line 2, column 1[45]: not valid JSON"),
        ("[]", "expected an object"),
        ("{}", "needs the key 'type'"),
        ('{"type": "polynomial", "nvar": 1, "nvar": 2}', "'nvar' is given twice"),
        (document(type="sdp"), "not 'sdp'"),
        (document(Constraints=[]), "write 'constraints'"),
        (document(variables=["x"]), "differs from the 1 variables"),
        (document(variables=["x", "x"]), "listed twice"),
        (document(variables=["x", 1]), "expected text"),
        (document(objective=entry("best")), "'inf' or 'sup'"),
        (document(constraints=[entry(">0")]), "the set must be"),
        (document(constraints=[entry([2, 1])]), "lower 2, upper 1"),
        (minimize([float("nan")]), "finite real"),
        (minimize(["1"]), "finite real"),
        (minimize([True]), "finite real"),
        (minimize([]), "a term must be"),
        (minimize([1, [1]]), "1 exponents for 2 variables"),
        (minimize([1, [1], [0]]), "numbered from 1 to 2"),
        (minimize([1, [1], [3]]), "numbered from 1 to 2"),
        (minimize([1, [0.5, 1]]), "'0.5' is not a whole number"),
        (minimize([1, [-1, 1]]), "'-1' is not a whole number"),
    ],
    ids=lambda value: value[-25:],
)
def test_errors(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".json")


def test_an_error_points_at_its_term(read):
    text = document(doc='"terms": [', constraints=[entry("=0"), entry("=0", [1], [7, [1]])])
    with pytest.raises(InputError, match=r"model\.json, line 2, column 3: in 'terms'"):
        read(text.replace("[7", "\n  [7"), ".json")


@pytest.mark.parametrize(
    "text",
    [
        document(nvar=10**9),
        minimize([1, [10**9, 0]]),
        minimize([7]).replace("7", "7" * 10**5),
        minimize([7]).replace("7", "1e999999999"),
        "[" * 10**5 + "]" * 10**5,
    ],
    ids=["variables", "degree", "digits", "exponent", "nesting"],
)
def test_bombs_are_refused(read, text):
    with pytest.raises(TooLargeError, match=r"model\.json"):
        read(text, ".json")


NUMBERS = st.fractions(-100, 100) | st.floats(-1e300, 1e300)
POLYNOMIALS = st.dictionaries(st.tuples(*[st.integers(0, 3)] * 3), NUMBERS, min_size=1).map(
    lambda terms: Polynomial.from_arrays(list(terms), list(terms.values()), ["α", 'a "b"', "End"])
)


@given(POLYNOMIALS, POLYNOMIALS, POLYNOMIALS)
def test_problems_come_back_exactly(folder, stated, f, g, h):
    problem = hi.Problem(maximize=f, subject_to=[g >= 0, h == 0], bounds={"α": (0.1, 2)})
    problem.write(folder / "p.json")
    assert stated(hi.read(folder / "p.json")) == stated(problem)


def test_thirds_are_rounded_for_others_and_exact_for_us(read, tmp_path):
    hi.Problem(minimize="x/3", bounds=("1/3", None)).write(tmp_path / "p.json")
    text = (tmp_path / "p.json").read_text()
    assert json.loads(text)["objective"]["polynomial"]["terms"] == [[1 / 3, [1], [1]]]
    back = read(text, ".json")
    assert (back.objective, back.inequalities) == ("x/3", ("x - 1/3",))
    with pytest.raises(InputError, match="differs from its term"):
        read(text.replace("[0.33", "[0.53"), ".json")


def test_a_name_that_would_not_read_back_is_refused(tmp_path):
    with pytest.raises(InputError, match="not printable"):
        hi.Problem(minimize=1, variables=["a\nb"]).write(tmp_path / "p.json")


def test_the_collection_has_the_values_of_its_terms(data):
    paths = sorted((data / "poema").glob("*.json"))
    assert len(paths) == 14
    for path in paths:
        source, problem = json.loads(path.read_bytes()), hi.read(path)
        point = np.random.default_rng(0).uniform(0.5, 1.5, source["nvar"])

        def value(part, point=point):
            total = 0
            for c, *monomial in part["polynomial"]["terms"]:
                factors = point[np.array(monomial[1]) - 1] if len(monomial) == 2 else point
                total += c * np.prod(factors ** monomial[0]) if monomial else c
            return total

        constraints = sorted(source.get("constraints", []), key=lambda part: part["set"] == "=0")
        expected = [value(part) for part in (source.get("objective", entry("inf")), *constraints)]
        ours = (problem.objective, *problem.inequalities, *problem.equalities)
        assert [p(point) for p in ours] == pytest.approx(expected, rel=1e-9, abs=1e-9)


def typed(**fields):
    return document(objective={"set": "inf", "polynomial": {"terms": [[1, [1, 1]]]} | fields})


def test_binary_variables(read):
    text = document(vartypes=["Real", "Binary"], constraints=[entry([-3, 5], [1, [0, 1]])])
    problem = read(text, ".json")
    assert problem.equalities == ("x2^2 - x2",)
    assert problem.bounds == {"x1": (None, None), "x2": (0, 1)}


@pytest.mark.parametrize("word", ["Int64", "Float64", "Rational{BigInt}", "BigFloat"])
def test_real_types_of_coefficients(read, word):
    assert read(typed(coeftype=word, name="cost"), ".json").objective == "x1*x2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(vartypes=["real", "semi"]), "'x2' is of type 'semi'"),
        (document(vartypes="complex"), "'x1' is of type 'complex'"),
        (document(vartypes=["binary"]), "one type for each variable"),
        (document(vartype=["binary", "binary"]), "write 'vartypes'"),
        (document(constraints=[], constraint=[entry("=0")]), "write 'constraints'"),
        (document(bounds=[[0, 1], [0, 1]]), "in 'bounds': POEMA has no such key"),
        (document(constraints=[entry(">=0") | {"rhs": 1}]), "in 'rhs': this key is unknown"),
        (typed(variables=["b", "a"]), "in 'variables': this key is unknown"),
        (typed(coeftype="Mod{7}"), "in 'coeftype': only real .* 'Mod.7.'"),
        (typed(coeftype="ComplexF64"), "only real coefficients"),
    ],
    ids=lambda value: value[-25:],
)
def test_no_key_that_changes_the_problem_is_ignored(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, ".json")
