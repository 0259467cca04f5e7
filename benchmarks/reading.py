"""Reading formulas and problem files: the cost of honest input, and the time to refuse bombs."""

import json
import resource
import tempfile
import time
from collections.abc import Callable
from itertools import combinations_with_replacement, islice
from pathlib import Path
from typing import Any

from benchmarks.harness import measure, timed
from benchmarks.suite import Part, at_least, at_most, seconds, table

MEMORY_CAP = 2**30
MOST_GROWTH = 15  # for ten times the input; quadratic cost would give 100

SMALL = "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4 + 3*x*z - z^3 + 0.5*y*z^2 + x - 2*z + 7"


def _sum(name: str, count: int) -> str:
    return "(" + "+".join(f"{name}{j}" for j in range(count)) + ")"


def _quartic(count: int) -> list[tuple[float, tuple[int, ...]]]:
    """Distinct quartic terms in 40 variables, with six-digit decimals."""
    monomials = islice(combinations_with_replacement(range(1, 41), 4), count)
    return [((10**5 + i % 9973) / 10**5, monomial) for i, monomial in enumerate(monomials)]


def _terms(count: int) -> str:
    return "\n".join(f"+ {c}" + "".join(f"*x{j}" for j in key) for c, key in _quartic(count))


def _gams(variables: int, objective: str, constraints: list[str]) -> str:
    names = ",".join(f"x{j}" for j in range(1, variables + 1))
    rows = [f"{objective} =E= objvar", *constraints]
    return (
        f"Variables {names},objvar;\nEquations {','.join(f'e{i}' for i in range(len(rows)))};\n"
        + "".join(f"e{i}.. {row};\n" for i, row in enumerate(rows))
        + "Model m /all/;\nSolve m using NLP minimizing objvar;\n"
    )


def _pip(objective: str, constraints: list[str]) -> str:
    return "\n".join(["Minimize", objective, "Subject to", *constraints, "End"])


def _poema(variables: int, objective: list[Any], constraints: list[list[Any]]) -> str:
    def entry(allowed: str, terms: list[Any]) -> dict[str, Any]:
        rows = [[c, [1] * len(key), key] for c, key in terms]
        return {"set": allowed, "polynomial": {"terms": rows}}

    head = {"type": "polynomial", "nvar": variables, "objective": entry("inf", objective)}
    return json.dumps(head | {"constraints": [entry("<=0", terms) for terms in constraints]})


def _poema_chain(count: int) -> str:
    rows = [[(1, (j, j + 1)), (0.5, (j,)), (-1, ())] for j in range(1, count + 1)]
    return _poema(count + 1, [(1, (1,))], rows)


def _chain(count: int, relation: str) -> list[str]:
    return [f"x{j}*x{j + 1} + 0.5*x{j} {relation} 1" for j in range(1, count + 1)]


def _rosenbrock(count: int) -> str:
    from benchmarks.problems import chained_rosenbrock

    return chained_rosenbrock(count)


# name: (file ending, the smaller size, the text for a size)
INPUTS: dict[str, tuple[str, int, Callable[[int], str]]] = {
    "formula, terms": (".txt", 10**4, _terms),
    "PIP, terms": (".pip", 10**4, lambda n: _pip(_terms(n), [])),
    "GAMS, terms": (".gms", 10**4, lambda n: _gams(40, _terms(n), [])),
    "POEMA, terms": (".json", 10**4, lambda n: _poema(40, _quartic(n), [])),
    "chained Rosenbrock formula, variables": (".txt", 10**3, _rosenbrock),
    "PIP, constraints and variables": (".pip", 10**3, lambda n: _pip("x1", _chain(n, "<="))),
    "GAMS, constraints and variables": (
        ".gms",
        10**3,
        lambda n: _gams(n + 1, "x1", _chain(n, "=L=")),
    ),
    "POEMA, constraints and variables": (".json", 10**3, _poema_chain),
}

POWERS = {
    "a dozen terms": SMALL,
    "`(x+y+z)^30`": "(x+y+z)^30",
    "`(x+y)^1000`": "(x+y)^1000",
    "`(x1+...+x20)^4`": _sum("x", 20) + "^4",
    "`(x1+...+x40)^4`": _sum("x", 40) + "^4",
}

_POEMA = '{"type": "polynomial", "nvar": %s, "objective": {"set": "inf", "polynomial": %s}}'

BOMBS: dict[str, tuple[str, Callable[[], str]]] = {
    "`(x+y+z)^100000`": (".txt", lambda: "(x+y+z)^100000"),
    "`(x+y+z)^1000`": (".txt", lambda: "(x+y+z)^1000"),
    "`(x1+...+x1000)^10`": (".txt", lambda: _sum("x", 1000) + "^10"),
    "`(1+x+...+x^10)^100`": (".txt", lambda: _sum("x^", 11) + "^100"),
    "10,000 nested brackets": (".txt", lambda: "(" * 10**4 + "x" + ")" * 10**4),
    "`9^9^9^9`": (".txt", lambda: "9^9^9^9"),
    "`(((9^99)^99)^99)^99`": (".txt", lambda: "(((9^99)^99)^99)^99"),
    "`1e999999999`": (".txt", lambda: "1e999999999"),
    "a number of a million digits": (".txt", lambda: "7" * 10**6),
    "a product of 100 binomials": (".txt", lambda: "*".join(f"(x{j}+1)" for j in range(100))),
    "a product of 1,000 equal binomials": (".txt", lambda: "(0.3x+0.7)" * 1000),
    "a sum of 1,000 medium powers": (".txt", lambda: "+".join([_sum("x", 20) + "^4"] * 1000)),
    "the same with decimals": (".txt", lambda: "+".join([_sum("0.3x", 20) + "^4"] * 1000)),
    "a sum of 10,000 long fractions": (".txt", lambda: "+".join(["3^9000/7^5000"] * 10**4)),
    "1/1 + 1/2 + ... + 1/100000": (".txt", lambda: _sum("1/", 10**5 + 1).replace("1/0+", "")),
    "10,000 terms of degree 1,000": (".txt", lambda: _sum("y^999*x", 10**4)),
    "10,000 plain terms, then medium powers": (
        ".txt",
        lambda: _terms(10**4) + "".join(f"+{_sum(f'y{j}_', 20)}^4" for j in range(1000)),
    ),
    "PIP, `x^1000000000`": (".pip", lambda: _pip("x^1000000000", [])),
    "GAMS, 100 nested `sqr`": (".gms", lambda: _gams(2, "sqr(" * 100 + "x1+x2" + ")" * 100, [])),
    "POEMA, a billion variables": (".json", lambda: _POEMA % (10**9, '{"terms": []}')),
    "POEMA, degree a billion": (".json", lambda: _POEMA % (1, '{"terms": [[1, [1e9]]]}')),
    "POEMA, 100,000 nested lists": (".json", lambda: _POEMA % (1, "[" * 10**5 + "]" * 10**5)),
}


def _reader(ending: str) -> Callable[[Path], Any]:
    import gddsos as gd
    import hierarchies as hi

    polynomial = gd.Polynomial  # loaded here, so that no import is timed
    if ending == ".txt":
        return lambda path: polynomial(path.read_text())
    return hi.read


def reading(name: str, size: int) -> dict[str, Any]:
    """The time to read one generated file."""
    ending, _, text = INPUTS[name]
    read = _reader(ending)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input" + ending)
        path.write_text(text(size))
        return {"seconds": timed(lambda: read(path), budget=1)[0]}


def expanding(name: str) -> dict[str, Any]:
    """The time to parse one short formula."""
    from gddsos import Polynomial

    took, polynomial = timed(lambda: Polynomial(POWERS[name]), budget=0.5)
    return {"seconds": took, "terms": len(polynomial.coefficients)}


def refusing(name: str) -> dict[str, Any]:
    """The time until a bomb is refused, in a process whose address space is capped."""
    from gddsos import TooLargeError

    ending, text = BOMBS[name]
    read = _reader(ending)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input" + ending)
        path.write_text(text())
        start, outcome = time.perf_counter(), "read"
        try:
            read(path)
        except TooLargeError:
            outcome = "refused"
        except MemoryError:
            outcome = "out of memory"
        return {"seconds": time.perf_counter() - start, "outcome": outcome}


def _dense_model(size: int) -> Any:
    import cvxpy as cp
    import numpy as np

    half = np.random.default_rng(0).normal(size=(size, size)).round(5)
    x = cp.Variable(size, "x", bounds=[-1, 1])
    return cp.Problem(cp.Minimize(x @ (half + half.T).round(5) @ x))


def _chain_model(size: int, by_entry: bool) -> Any:
    import cvxpy as cp

    x = cp.Variable(size + 1, "x", bounds=[-1, 1])
    pairs = [(x[j], x[j + 1]) for j in range(size)] if by_entry else [(x[:-1], x[1:])]
    return cp.Problem(cp.Minimize(x[0]), [cp.multiply(a, b) + 0.5 * a <= 1 for a, b in pairs])


# name: (the smaller size, the size with ten times the terms, the CVXPY model for a size)
MODELS: dict[str, tuple[int, int, Callable[[int], Any]]] = {
    "`x @ Q @ x`": (200, 632, _dense_model),
    "one vector constraint": (10**3, 10**4, lambda n: _chain_model(n, by_entry=False)),
    "scalar constraints": (200, 2000, lambda n: _chain_model(n, by_entry=True)),
}


def converting(name: str) -> dict[str, Any]:
    """The times to read a CVXPY model at two sizes, and the smaller one from a PIP file."""
    import hierarchies as hi

    size, tenfold, build = MODELS[name]
    small, large = build(size), build(tenfold)
    problem = hi.Problem.from_model(small)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.pip")
        problem.write(path)
        from_pip = timed(lambda: hi.read(path), budget=1)[0]
    return {
        "size": size,
        "seconds": timed(lambda: hi.Problem.from_model(small), budget=1)[0],
        "tenfold_seconds": timed(lambda: hi.Problem.from_model(large), budget=1)[0],
        "pip_seconds": from_pip,
    }


def _models():
    return [{"model": name, **measure(converting, name)} for name in MODELS]


def _model_targets(rows):
    return [
        at_most("time for x @ Q @ x over PIP's", rows[0]["seconds"] / rows[0]["pip_seconds"], 1),
        at_most("growth for ten times the model", _growth(rows), MOST_GROWTH),
    ]


def _files():
    rows = []
    for name, (_, size, _) in INPUTS.items():
        small, large = (measure(reading, name, n)["seconds"] for n in (size, 10 * size))
        rows.append({"input": name, "size": size, "seconds": small, "tenfold_seconds": large})
    return rows


def _growth(rows):
    return max(row["tenfold_seconds"] / row["seconds"] for row in rows)


def _formulas():
    return [{"formula": name, **measure(expanding, name)} for name in POWERS]


def _refusals():
    return [{"input": name, **measure(refusing, name, timeout=10)} for name in BOMBS]


def _refused(rows):
    return sum(row.get("outcome") == "refused" for row in rows)


def _refusal_targets(rows):
    return [
        at_least("inputs refused", _refused(rows), len(rows)),
        at_most("seconds for the slowest", max(row["seconds"] for row in rows), 1),
    ]


PARTS = {
    "files": Part(
        _files, lambda rows: [at_most("growth for ten times the input", _growth(rows), MOST_GROWTH)]
    ),
    "formulas": Part(
        _formulas, lambda rows: [at_most("seconds for a dozen terms", rows[0]["seconds"], 1e-3)]
    ),
    "models": Part(_models, _model_targets),
    "refusals": Part(_refusals, _refusal_targets),
}


def _span(files, counted):
    times = [row["tenfold_seconds"] for row in files if row["input"].endswith(counted)]
    return f"{seconds(min(times))} to {seconds(max(times))}"


def report(files, formulas, refusals, models=()):
    rows = [
        ["A formula of a dozen terms", seconds(formulas[0]["seconds"])],
        [
            f"{formulas[-1]['formula']}, multiplied out to {formulas[-1]['terms']:,} terms",
            seconds(formulas[-1]["seconds"]),
        ],
        ["100,000 terms, as a formula or a PIP, GAMS or POEMA file", _span(files, ", terms")],
        [
            "10,000 constraints and variables, in those files",
            _span(files, "constraints and variables"),
        ],
        *(
            [f"From CVXPY: {row['model']}, size {row['size']:,}", seconds(row["seconds"])]
            for row in models
        ),
    ]
    return f"""## Reading problems

From generated text to exact polynomials. [Ten times the input](measurements/reading.files.csv) takes at most {_growth(files):.0f} times as long.

{table(["Input", "Time"], rows)}

Of {len(refusals)} [inputs past the size limits](measurements/reading.refusals.csv), {_refused(refusals)} are refused, the slowest in {seconds(max(row["seconds"] for row in refusals))}, with memory capped at 1 GB."""
