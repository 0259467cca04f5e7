"""`gddsos stub -AMPL`: the protocol by which AMPL, Pyomo and others run a solver.

The client writes `stub.nl`, and reads the answer from `stub.sol`.
"""

import os
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gddsos import __version__
from gddsos._files import atomic_writer
from gddsos.cli import problems
from gddsos.cli.output import solver_chatter_aside
from gddsos.cli.workers import worker_pool
from gddsos.core import log
from gddsos.errors import GddsosError, InputError


class _Option(NamedTuple):
    kind: Callable[[str], Any]
    default: Any
    meaning: str


class _Answer(NamedTuple):
    message: str
    code: int
    values: Sequence[float] = ()
    duals: Sequence[float] = ()  # the rate at which the objective grows with each right side
    bound: float | None = None


_OPTIONS = {
    "gap": _Option(float, 1e-6, "the relative gap at which to stop"),
    "time_limit": _Option(float, 60.0, "seconds, after which the best point so far is given"),
    "memory_limit": _Option(float, 1024.0, "megabytes for the tree of boxes"),
    "workers": _Option(int, 1, "processes that work on subtrees"),
    "certificate": _Option(str, None, "a file in which to save the proof"),
    "methods": _Option(str, None, "the methods to use, with commas between them"),
    "outlev": _Option(int, 1, "1 prints the log, and 0 does not"),
    "wantsol": _Option(int, 1, "accepted for clients that send it; the answer is always written"),
}
_SYNONYMS = {"mipgap": "gap", "timelimit": "time_limit", "timelim": "time_limit"}

# The protocol's result codes: 0 solved, 200 infeasible, 300 unbounded, 400 a limit, 500 failure.
_CODES = {"optimal": 0, "infeasible": 200, "unbounded": 300, "time_limit": 400}
_CODES |= {"interrupted": 401, "bounded": 402, "no_certificate": 403}
_FAILURE = 500
# Real values on objectives (kind 6): one of them, a name of 10 bytes, and no table.
_BOUND_SUFFIX = "suffix 6 1 10 0 0\nbestbound"


def run(words: Sequence[str]) -> int:
    """Answer one call. A model that is refused gets a .sol file too, with the reason."""
    if words[0] == "-=":
        for name, option in _OPTIONS.items():
            print(f"{name:14}{option.meaning} ({option.default})")
        return 0
    from hierarchies.problems.formats import nl

    stub, *rest = [word for word in words if word != "-AMPL"] or [""]
    stub = stub.removesuffix(".nl")
    try:
        variables, constraints = nl.sizes(f"{stub}.nl")
    except OSError as error:
        raise InputError(f"{stub}.nl: {error.strerror}") from None
    try:
        answer = _solved(f"{stub}.nl", _options(rest))
    except GddsosError as error:
        answer = _Answer(str(error), _FAILURE)
    message = f"gddsos {__version__}: {' '.join(answer.message.split())}"
    sizes = [constraints, len(answer.duals), variables, len(answer.values)]
    lines = [message, "", "Options", 3, 1, 1, 0, *sizes, *answer.duals, *answer.values]
    lines.append(f"objno 0 {answer.code}")
    if answer.bound is not None:
        lines += [_BOUND_SUFFIX, f"0 {answer.bound!r}"]
    with atomic_writer(f"{stub}.sol") as stream:
        stream.writelines(f"{line}\n" for line in lines)
    print(message)
    return 0


def _options(words: Sequence[str]) -> dict[str, Any]:
    """`name=value` or `name value`, from the environment and then from the arguments."""
    try:
        pending = [*shlex.split(os.environ.get("gddsos_options", "")), *words]  # noqa: SIM112
    except ValueError as error:
        raise InputError(f"gddsos_options: {error}") from None
    options = {name: option.default for name, option in _OPTIONS.items()}
    while pending:
        given, has_value, value = pending.pop(0).partition("=")
        name = _SYNONYMS.get(given.lower(), given.lower())
        if name not in _OPTIONS:
            raise InputError(f"unknown option {given!r}; the options are {', '.join(_OPTIONS)}")
        if not has_value and pending:
            value = pending.pop(0)
        try:
            options[name] = _OPTIONS[name].kind(value.strip('"'))
        except ValueError:
            raise InputError(f"the option {given} needs a number, not {value!r}") from None
    return options


def _solved(path: str, options: dict[str, Any]) -> _Answer:
    from hierarchies.points.duals import multipliers_at
    from hierarchies.problems.reading import read
    from hierarchies.solver import solve

    problem = read(path)
    problems.check_writable(options["certificate"])
    limits = options["gap"], options["time_limit"]
    more = {"memory_limit": options["memory_limit"] * 2**20, "methods": options["methods"]}
    with (
        worker_pool(options["workers"]) as executor,
        log.shown(options["outlev"] > 0),
        solver_chatter_aside(),
    ):
        result = solve(problem, *limits, executor, **more)
    if options["certificate"] and result.certificate is not None:
        result.certificate.save(options["certificate"])
    parts = [result.status]
    if result.value is not None:
        parts.append(f"objective {result.value!r}")
    is_proved = result.certified and result.status not in ("infeasible", "unbounded")
    if is_proved:
        parts.append(f"proved bound {result.bound!r}")
    values = [result.point[name] for name in problem.variables] if result.point else []
    standard, duals = problem.standard_form(), []
    if result.point and (multipliers := multipliers_at(standard, result.point)):
        duals = [standard.sign * source.marginal(multipliers) + 0.0 for source in problem.sources]
    message = "; ".join(filter(None, [*parts, result.message]))
    bound = float(result.bound) if is_proved else None
    return _Answer(message, _CODES[result.status], values, duals, bound)
