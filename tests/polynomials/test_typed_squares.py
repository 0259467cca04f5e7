"""A polynomial remembers the even powers that were multiplied out into it."""

import pytest
import sympy

import gddsos as gd
import hierarchies as hi

TEXT = "3*(x - 2*y)^2 - (x*y - 1)^4/2 + (y + 1)*(y + 1) + x*(x + y)^2 + (x + 1)^3"
POWERS = {(3, "x - 2*y", 2), (-0.5, "x*y - 1", 4), (1, "y + 1", 2)}


def powers(p):
    return {(w, str(gd.Polynomial(base)), k) for w, base, k in p.terms.squares}


def test_text_sympy_and_arithmetic_agree():
    x, y = gd.variables("x y")
    built = 3 * (x - 2 * y) ** 2 - (x * y - 1) ** 4 / 2 + (y + 1) * (y + 1) + x * (x + y) ** 2
    for source in (TEXT, sympy.sympify(TEXT), built):
        assert powers(hi.Problem(minimize=source).objective) == POWERS


def test_constraints_and_definitions_keep_them():
    problem = hi.Problem(
        minimize="(1/x - y)^2 + sqrt(2*(x - 1)^2 + 1)", subject_to="(x + y)^2 <= 1"
    )
    assert powers(problem.objective) == {(1, "-y + aux1", 2)}
    assert powers(problem.inequalities[0]) == {(-1, "x + y", 2)}
    assert powers(problem.definitions[-1].arguments[0]) == {(2, "x - 1", 2)}


@pytest.mark.parametrize("square", ["sqr(x - y)", "power(x - y, 2)", "(x - y)**2"])
def test_an_objective_variable_keeps_them(square, tmp_path):
    (path := tmp_path / "model.gms").write_text(
        f"Variables x, y, v; Equations e; e.. 4*{square} - 2*v =E= 0;\n"
        "Model m /all/; Solve m using NLP minimizing v;\n"
    )
    assert powers(hi.read(path).objective) == {(2, "x - y", 2)}
