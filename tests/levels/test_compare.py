import csv
import io
import json

import pytest

import gddsos as gd
import hierarchies as hi
from benchmarks.problems import dense_quartic
from tests.strategies import box_problem


@pytest.fixture(scope="module")
def table():
    return hi.compare(box_problem("booth"), cones=[gd.GDDTSOS(), "sos"], degrees=[1, 2, 400])


def test_cells_that_fail_say_so_and_the_rest_go_on(table):
    statuses = ["failed", "bounded", "too_large", "failed", "optimal", "too_large"]
    assert [cell.status for cell in table] == statuses
    assert table[1].bound == pytest.approx(-190.16857)
    assert table[1].gap == pytest.approx(190.16857)
    assert table[1].certified
    assert (
        min(table[1].variables, table[1].rows, table[1].build_seconds, table[1].solve_seconds) > 0
    )
    assert table.point == pytest.approx({"x1": 1, "x2": 3})


def test_a_cell_that_runs_out_of_time():
    (cell,) = hi.compare(box_problem("camel"), ["gddtsos"], [8], time_limit=0)
    assert (cell.status, cell.certified) == ("time_limit", True)
    assert cell.bound < -2.83  # that of the box alone


def test_the_limit_stops_a_solver_that_has_none_of_its_own():
    pytest.importorskip("cvxopt")
    problem = hi.Problem(minimize=gd.Polynomial.from_arrays(*dense_quartic(7)), bounds=(-1, 1))
    (cell,) = hi.compare(problem, ["sdsos"], solver="cvxopt", time_limit=0.2)
    assert (cell.status, cell.certified) == ("time_limit", True)
    (cell,) = hi.compare(box_problem("booth"), ["sos"], solver="cvxopt")
    assert (cell.status, cell.certified) == ("optimal", True)


def test_exports(table, tmp_path):
    table.to_csv(tmp_path / "table.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "table.csv").read_text())))
    assert (
        float(rows[1]["bound"])
        == json.loads(table.to_json())["cells"][1]["bound"]
        == table[1].bound
    )
    assert str(table).splitlines()[2].split()[:4] == ["GDDTSOS", "schmudgen", "2", "bounded"]


def test_names_stay_text():
    name = "=<b>$x$"
    problem = hi.Problem(minimize=gd.variables([name])[0] ** 2)
    table = hi.compare(problem, ["sos"])
    assert "=&lt;b&gt;$x$" in table._repr_html_()
    assert not any(
        cell.startswith("=") for row in csv.reader(io.StringIO(table.to_csv())) for cell in row
    )
    assert r"=\textless{}b\textgreater{}\$x\$" in gd.certify(problem.objective).to_latex()


def test_plot(table):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = table.plot(figure.subplots())
    assert [line.get_label() for line in ax.lines] == ["GDDTSOS", "SOS"]
    assert ax.lines[0].get_ydata()[0] == table[1].gap
