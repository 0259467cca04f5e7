"""Starting points, and problems with no objective."""

import cvxpy as cp
import numpy as np
import picos
import pytest

import gddsos as gd
import hierarchies as hi

# No search finds this point in no time, so a result that has it took it from the start.
START = {"x": 3.0, "y": 4.0}
CIRCLE = {"minimize": "x*y", "subject_to": ["x^2 + y^2 == 25"]}
NL = """g3 1 1 0
 2 1 1 0 1
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 0 0 0 0
 0 0
 0 0
 0 0 0 0 0
C0
o0
o5
v0
n2
o5
v1
n2
O0 0
o2
v0
v1
x2
0 3
1 4.0
r
4 25
b
3
3
"""
GAMS = """Variables x, y, z; Equations c, o;
c.. x*x + y*y =e= 25; o.. z =e= x*y;
x.l = 3; y.L = 0.4e1; z.l = 2*6;
Model m /all/; Solve m using nlp minimizing z;
"""


def test_a_feasible_start_is_the_first_incumbent():
    assert hi.solve(hi.Problem(**CIRCLE), time_limit=0, start=START).value <= 12


@pytest.mark.parametrize("start", [START, {"x": 100}, {"x": 0, "y": 0}, {}])
def test_no_start_changes_the_optimum(start):
    problem = hi.Problem(minimize="x*y + 1/x", subject_to=["x^2 + y^2 == 25", "x >= 1"])
    result = hi.solve(problem, start=start)
    assert result.value == pytest.approx(hi.solve(problem).value, rel=1e-5)
    assert gd.verify(result.certificate, problem).bound == result.bound


@pytest.mark.parametrize("name, text", [("a.nl", NL), ("a.gms", GAMS)])
def test_the_start_of_a_file(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    assert hi.read(tmp_path / name).starting_point(None, False) == [3, 4]


def test_the_values_of_a_host_count_under_warm_start():
    X = cp.Variable((2, 2), symmetric=True, value=np.array([[3.0, 1], [1, 4]]))
    problem = hi.Problem.from_model(cp.Problem(cp.Minimize(X[0, 0] * X[1, 1] + cp.Variable())))
    assert problem.starting_point(None, True) == [3, 1, 4, 0]
    assert problem.starting_point(None, False) is None

    Y, model = picos.SymmetricVariable("Y", 2), picos.Problem()
    Y.value, model.minimize = X.value, Y[0, 0] * Y[1, 1]
    assert hi.Problem.from_model(model).starting_point(None, True) == pytest.approx([3, 1, 4])


def test_the_method_of_cvxpy_starts_warm():
    gd.register_solve()
    x = cp.Variable(2, value=np.array([3.0, 4.0]))
    model = cp.Problem(cp.Minimize(x[0] * x[1]), [cp.sum_squares(x) == 25])
    assert model.solve(method="gddsos", time_limit=0) <= 12


@pytest.mark.parametrize(
    "start, cause", [({"z": 1}, "z"), ({"x": float("nan")}, "start of x"), ([1, 2], "list")]
)
def test_a_bad_start_is_named(start, cause):
    with pytest.raises(gd.InputError, match=cause):
        hi.solve(hi.Problem(**CIRCLE), start=start)


@pytest.mark.parametrize(
    "equations, solutions",
    [
        (["x^2 == 4"], [[-2], [2]]),
        (["x^3 == x"], [[-1], [0], [1]]),
        (["x^2 + y^2 == 25", "x*y == 12"], [[-4, -3], [-3, -4], [3, 4], [4, 3]]),
        (["x*y == 1", "x == y"], [[-1, -1], [1, 1]]),
    ],
)
def test_the_solutions_of_equations(equations, solutions):
    points = hi.solve(hi.Problem(subject_to=equations)).points
    assert sorted([round(v, 6) for v in point.values()] for point in points) == solutions


@pytest.mark.parametrize(
    "equations", [["x^2 + y^2 == 1", "x + y == 3"], ["x*y == 1", "x + y == 0"]]
)
def test_a_proof_that_there_is_no_solution(equations):
    problem = hi.Problem(subject_to=equations)
    assert gd.verify(hi.solve(problem).certificate, problem).kind == "infeasible"
