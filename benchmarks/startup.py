"""How long the command takes to start, beside the imports that it cannot avoid."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.suite import Part, at_most, seconds, table

_REPEATS = 15
_SOLVER_IMPORTS = "numpy, scipy.optimize, scipy.sparse, clarabel"
_CASES = [
    ("`gddsos --help`", ["--help"], "numpy"),
    ("`gddsos solve`, a box", ["solve", "x^4 + y^4 - 4*x*y + x", "--bounds=-2:2"], _SOLVER_IMPORTS),
    (
        "`gddsos solve`, a constraint",
        ["solve", "x*y", "--subject-to", "x^2 + y^2 <= 1"],
        _SOLVER_IMPORTS,
    ),
]


def _side_by_side(*commands):
    times = [[] for _ in commands]
    for _ in range(_REPEATS):
        for command, listed in zip(commands, times, strict=True):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            listed.append(time.perf_counter() - start)
    return [statistics.median(listed) for listed in times]


def _commands():
    command, rows = str(Path(sys.executable).with_name("gddsos")), []
    for name, words, imports in _CASES:
        ours, base = _side_by_side([command, *words], [sys.executable, "-c", f"import {imports}"])
        rows.append({"command": name, "seconds": ours, "imports": imports, "import_seconds": base})
    return rows


def _targets(rows):
    return [
        at_most(f"{row['command']}, over its imports", row["seconds"] / row["import_seconds"], 1.5)
        for row in rows
    ]


PARTS = {"commands": Part(_commands, _targets)}


def report(commands):
    rows = [
        [r["command"], seconds(r["seconds"]), f"{seconds(r['import_seconds'])} ({r['imports']})"]
        for r in commands
    ]
    return f"""## Starting the command

Whole processes, imports included; the median of {_REPEATS}. A small solve spends most of its time on imports.

{table(["Command", "Time", "Python with these imports alone"], rows)}"""
