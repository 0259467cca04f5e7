"""Reading formulas and problem files: the cost of honest input, and the time to refuse bombs."""

import json
import resource
import tempfile
import time
from collections.abc import Callable
from itertools import combinations_with_replacement, islice
from pathlib import Path
from typing import Any

from benchmarks.harness import Section, Target, measure, seconds, timed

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
    from gddsos.polynomials.text.parser import read_polynomial
    from hierarchies.problems.formats import read

    return read_polynomial if ending == ".txt" else read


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
    from gddsos.polynomials.text.parser import parse_polynomial

    took, polynomial = timed(lambda: parse_polynomial(POWERS[name]), budget=0.5)
    return {"seconds": took, "terms": len(polynomial.coefficients)}


def refusing(name: str) -> dict[str, Any]:
    """The time until a bomb is refused, in a process whose address space is capped."""
    from gddsos.errors import TooLargeError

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


def _growth() -> Section:
    rows, ratios = [], []
    for name, (_, size, _) in INPUTS.items():
        small, large = (measure(reading, name, n)["seconds"] for n in (size, 10 * size))
        ratios.append(large / small)
        rows.append([name, f"{size:,}", seconds(small), seconds(large), f"{ratios[-1]:.1f}"])
    goal = f"Reading is linear: ten times the input takes under {MOST_GROWTH} times as long"
    return Section(
        "Reading long files",
        "Generated files are read into exact polynomials, each in a fresh process. Times are the "
        "median of up to five reads and leave out imports.",
        ["Input, and what its size counts", "Size", "Time", "At ten times the size", "Ratio"],
        rows,
        [Target(goal, f"at most {max(ratios):.1f} times", max(ratios) < MOST_GROWTH)],
    )


def _formulas() -> Section:
    runs = {name: measure(expanding, name) for name in POWERS}
    small = runs["a dozen terms"]["seconds"]
    return Section(
        "Multiplying out formulas",
        "From text to an exact polynomial; the median of up to five calls.",
        ["Formula", "Terms", "Time"],
        [[name, f"{run['terms']:,}", seconds(run["seconds"])] for name, run in runs.items()],
        [Target("A formula of a dozen terms is parsed within 1 ms", seconds(small), small < 1e-3)],
    )


def _refusals() -> Section:
    runs = {name: measure(refusing, name, timeout=10) for name in BOMBS}
    refused = sum(run.get("outcome") == "refused" for run in runs.values())
    slowest = max(run["seconds"] for run in runs.values())
    return Section(
        "Refusing input past the limits",
        "One read of each file, in a fresh process with its address space capped at 1 GB.",
        ["Input", "Outcome", "Time", "Peak memory"],
        [
            [
                name,
                run.get("outcome", "timed out"),
                seconds(run["seconds"]),
                f"{run['megabytes']:.0f} MB" if "megabytes" in run else "",
            ]
            for name, run in runs.items()
        ],
        [
            Target(
                "Input past the limits is refused within a second under a 1 GB cap",
                f"{refused} of {len(runs)} refused, the slowest in {seconds(slowest)}",
                refused == len(runs) and slowest < 1,
            )
        ],
    )


def run() -> list[Section]:
    """The three tables."""
    return [_growth(), _formulas(), _refusals()]
