"""What is printed about a certificate says what was proved, and nothing else."""

import json
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, strategies as st

import gddsos as gd
import hierarchies as hi
from gddsos.cli.main import main
from gddsos.cli.output import print_fields


def variable(name):
    return gd.Polynomial(sympy.Symbol(name))


def square(**changes):
    document = json.loads(json.dumps(gd.certify("x^2").to_dict()))
    document["claim"] |= changes
    return document


def named(name):
    return square(eliminated={"variable": name, "equation": [["1", [1]], ["-1", [0, 0]]]})


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(document, *words):
        (tmp_path / "c.json").write_text(json.dumps(document))
        return main(["verify", "c.json", *words]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", ["-x", "2", "a+b", "x y", "x²", "a·b", "inf", "f(a,b)", "x#1"])
def test_a_name_that_is_no_word_is_quoted_in_every_view(name):
    p = variable(name) ** 2
    certificate = gd.certify(p)
    assert str(p) == f'"{name}"^2'
    assert str(certificate.verify()) == f'"{name}"^2 >= 0\nat every real point'
    assert name not in str(certificate).replace(f'"{name}"^2', "")
    assert r'\text{"' in certificate.to_latex()
    assert p.to_sympy() == sympy.Symbol(name) ** 2


@pytest.mark.parametrize("name", ["x", "x_1", "θ2", "_a", "x[1,2]"])
def test_a_word_stays_bare(name):
    assert str(gd.verify(square(variables=[name]))).startswith(f"{name}^2 >= 0")
    assert gd.Polynomial(str(variable(name))).variables == (name,)


@given(st.text(st.characters(categories="LNPS"), max_size=4))
def test_a_shown_name_reads_back_as_that_name(name):
    sentence = str(gd.verify(square(variables=[name], box=[[None, None]])))
    shown = sentence.removesuffix("^2 >= 0\nat every real point")
    assert (json.loads(shown) if shown[0] == '"' else gd.Polynomial(shown).variables[0]) == name


def test_names_in_bounds_and_constraints_are_quoted():
    x = variable("-x")
    result = hi.solve(hi.Problem(minimize=x, subject_to=[x**2 <= 1], bounds=(0, 2)))
    assert str(result.certificate.verify()).endswith('-"-x"^2 + 1 >= 0\n  0 <= "-x" <= 2')


def test_latex_tells_names_apart():
    assert gd.Polynomial("x1 - x_1")._repr_latex_().count(r"\text") == 2
    assert gd.Polynomial("x - x_")._repr_latex_() == r"$x - \text{x\_}$"


def test_a_field_stays_on_its_line(capsys):
    print_fields({"point": "x\nbound 5"})
    assert capsys.readouterr().out == "point  x\\nbound 5\n"


def test_the_objective_variable_is_quoted_and_compared(tmp_path):
    assert str(gd.verify(named("x^2 >= 100; s"))).startswith('"x^2 >= 100; s" = x^2 >= 0')
    model = "Variables x, s; Equations e; e.. s =E= x*x; Model m /all/; Solve m using NLP min s;"
    (tmp_path / "m.gms").write_text(model.replace("min s", "minimizing s"))
    problem = hi.read(tmp_path / "m.gms")
    assert gd.verify(named("s"), problem).bound == gd.verify(square(), problem).bound == 0
    for other in (problem, hi.Problem(minimize="x^2")):
        with pytest.raises(gd.VerificationError, match='objective variable, "x\\^2 >= 100; s"'):
            gd.verify(named("x^2 >= 100; s"), other)


def test_success_says_whether_the_problem_was_compared(command):
    hi.Problem(minimize="x^2").write("p.pip")
    assert "compared" not in command(square())[1]
    assert command(square(), "--problem", "p.pip")[1].endswith(
        "compared: the claim is about the problem in p.pip\n"
    )
    assert json.loads(command(square(), "--json")[1])["compared"] is False
    assert json.loads(command(square(), "--json", "--problem", "p.pip")[1])["compared"] is True


@pytest.mark.parametrize(
    ("words", "cause"), [(["--problem", ""], "empty"), (["--symmetric"], "--symmetric is for")]
)
def test_an_option_that_would_compare_nothing_is_an_error(command, words, cause):
    code, out, err = command(square(), *words)
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("subject", ["", "p.pip", 0, [], [[1, 2]], [[1, 0], 1], [["1"]]])
def test_only_a_problem_or_a_tensor_can_be_compared(subject):
    with pytest.raises(gd.InputError, match="expected a Problem, a tensor"):
        gd.verify(square(), subject)


def test_long_numbers_still_give_a_sentence(command, tmp_path):
    constants = [[f"1/{10**3999 + k}", []] for k in (1, 2, 3)]
    document = square(objective=[["1", [0, 0]], *constants]) | {"bound": str(-(10**400))}
    code, out, _ = command(document)
    top, under = out.split()[3].split("/")
    assert (code, len(top), len(under)) == (0, 7999, 11998)
    certificate = gd.Certificate.load(tmp_path / "c.json")
    assert repr(certificate) == "<Certificate: bound -1.00000000000e+400>"
    assert under in str(certificate)


def test_infeasibility_reports_no_bound(command, tmp_path):
    document = hi.solve(hi.Problem(minimize="x", subject_to="x^2 <= -1")).certificate.to_dict()
    fields = json.loads(command(document | {"bound": "100"}, "--json")[1])
    assert (fields["verified"], fields["kind"], fields["bound"]) == (True, "infeasible", None)
    certificate = gd.Certificate.load(tmp_path / "c.json")
    assert certificate.bound == gd.verify(tmp_path / "c.json").bound == Fraction(0)
    assert repr(certificate) == "<Certificate: infeasible>"


@given(st.text(min_size=1, max_size=4) | st.sampled_from(["inf", "a·b", "x#1", "sin"]))
def test_a_printed_polynomial_reads_back(name):
    x = variable(name)
    assert gd.Polynomial(str(x**2 - 3 * x)) == x**2 - 3 * x
    assert (x**2).diff(x) == 2 * x


def test_points_and_messages_quote_names(capsys):
    with pytest.raises(gd.NoCertificateError, match='at "-x" = '):
        gd.certify(variable("-x") ** 2 - 1)
    assert 'for "-x"' in hi.Hierarchy(hi.Problem(minimize=variable("-x") ** 3)).bound().message
    assert main(["solve", '"-x"^2 - 2*"-x"']) == 0
    assert '"-x" = 1' in capsys.readouterr().out


def test_factors_with_long_coefficients_are_printed():
    long = 10**30
    claim = f"((x + {long}*y + 1)*(x + {long + 1}*y + 1))^2 >= 0"
    assert str(long + 1) in str(hi.certify(claim))
