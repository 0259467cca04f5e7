"""What the subcommands about problems share: their input, and the printing of a result."""

from __future__ import annotations

import argparse
import os
import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from gddsos._names import shown_name
from gddsos.cli.output import print_fields, print_json
from gddsos.errors import InputError, NoCertificateError

if TYPE_CHECKING:
    from hierarchies.problems.problem import Problem
    from hierarchies.result import Result

_SHOWN_CLIQUES = 8


def is_path(text: str) -> bool:
    """Whether an argument names a file, existing or not, and not a formula."""
    return os.path.exists(text) or bool(
        re.search(r"[^\d\s.]\d*\.[A-Za-z]{2,5}\d?$|^\d+\.(pip|gms|json)$|^[.~]*/", text)
    )


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """A file, or a formula with its bounds and constraints."""
    parser.add_argument(
        "problem", metavar="FILE", help="a .pip, .gms or .json file, or a formula to minimise"
    )
    formula = parser.add_argument_group("with a formula")
    add_constraint_arguments(formula)
    formula.add_argument("--maximize", action="store_true", help="maximise it")
    for flag, values in (("--integers", "whole values"), ("--binaries", "0 and 1")):
        formula.add_argument(
            flag,
            action="append",
            default=[],
            metavar="NAMES",
            help=f"variables that take only {values}, such as 'm, n'",
        )


def add_constraint_arguments(parser: Any) -> None:
    """Bounds and constraints, for a parser or a group of its options."""
    parser.add_argument(
        "--bounds",
        action="append",
        default=[],
        help="such as '-1 <= x <= 1, 0 <= y <= 2', or '-1:1' or '0:inf' for every variable",
    )
    parser.add_argument(
        "--subject-to",
        action="append",
        default=[],
        metavar="CONSTRAINT",
        help="such as 'x^2 + y^2 <= 1'; may be repeated",
    )


def add_level_arguments(parser: argparse.ArgumentParser, is_table: bool = False) -> None:
    """The options of a hierarchy. A table may take several kinds of sparsity."""
    parser.add_argument(
        "--family", help="schmudgen or putinar; by default the one that suits the cone"
    )
    parser.add_argument(
        "--sparse",
        action=argparse.BooleanOptionalAction,
        default="auto",
        help="keep multipliers to cliques of variables; by default when the level is large",
    )
    parser.add_argument(
        "--sparsity",
        dest="sparse",
        default="auto",
        nargs="+" if is_table else None,
        metavar="KIND",
        help="none, cliques, terms, cliques+terms or auto (the default)",
    )
    parser.add_argument("--solver", help="such as clarabel, scs, qics or mosek")


def read_problem(args: argparse.Namespace) -> Problem:
    """The problem that the arguments describe."""
    from hierarchies.problems.problem import Problem
    from hierarchies.problems.reading import read

    if is_path(args.problem):
        if args.bounds or args.subject_to or args.maximize:
            raise InputError(
                "--bounds, --subject-to and --maximize go with a formula, not with a file"
            )
        if args.integers or args.binaries:
            raise InputError("--integers and --binaries go with a formula, not with a file")
        return read(args.problem)
    stated = {
        "maximize" if args.maximize else "minimize": args.problem.strip(),
        "subject_to": args.subject_to,
        "integers": " ".join(args.integers),
        "binaries": " ".join(args.binaries),
    }
    problem = Problem(**stated)
    if not args.bounds:
        return problem
    return Problem(**stated, bounds=_bounds(args.bounds, problem.variables))


def claim_text(argument: str) -> str:
    """The claim that an argument is, or that the file of this name holds."""
    from gddsos._files import read_text

    return read_text(argument) if is_path(argument) else argument.strip()


def read_hypotheses(claim: str, args: argparse.Namespace) -> tuple[list[str], Any]:
    """The `subject_to` and the `bounds` of a claim."""
    from hierarchies.claims.inequality import Inequality

    if not args.bounds:
        return args.subject_to, None
    return args.subject_to, _bounds(args.bounds, Inequality(claim, args.subject_to).variables)


def _bounds(texts: list[str], names: tuple[str, ...]) -> dict[str, list[Any]]:
    from gddsos.polynomials.reading import parse_relations

    bounds: dict[str, list[Any]] = {}
    for text in (part for whole in texts for part in re.split(r"[,;]", whole) if part.strip()):
        if ":" in text:
            name, _, ends = text.rpartition("=")
            for each in [name.strip()] if name else names:
                bounds[each] = [_end(end.strip()) for end in ends.split(":")]
            continue
        if not re.search("[<>=≤≥]", text):
            raise InputError(f"--bounds takes '-1 <= x <= 1' or '-1:1', not {text.strip()!r}")
        for relation in parse_relations(text):
            body = relation.body
            if body.degree != 1 or len(body.terms.used) != 1:
                raise InputError(
                    f"{text.strip()!r} is not a bound on one variable: use --subject-to"
                )
            slope = body.diff(body.terms.used[0]).terms.constant
            for side in (0, 1) if relation.is_equality else [int(slope < 0)]:
                bounds.setdefault(body.terms.used[0], [None, None])[side] = (
                    -body.terms.constant / slope
                )
    return bounds


def _end(text: str) -> str | float | None:
    """A side of `low:high`, which may be left out or infinite."""
    return float(text) if re.fullmatch(r"[-+]?inf(inity)?", text, re.I) else text or None


def check_writable(*paths: str | None) -> None:
    """Refuse an output file in a missing folder before the work, not after it."""
    for path in filter(None, paths):
        if os.path.isdir(path) or not os.access(os.path.dirname(path) or ".", os.W_OK):
            raise InputError(
                f"cannot write {path}: it is a folder, or its folder is missing or read-only"
            )


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that choose the methods, and show what they do."""
    parser.add_argument(
        "--methods",
        metavar="NAMES",
        help="use only these, such as linear,conic; --methods=-conic leaves one out",
    )
    parser.add_argument("--verbose", action="store_true", help="print a log to standard error")


def report(result: Result, args: argparse.Namespace) -> int:
    """Print a result and save its certificate, each even if the other fails; the exit status."""
    try:
        _print(result, args.json)
    finally:
        if args.certificate and result.certificate:
            result.certificate.save(args.certificate)
    if args.certificate and not result.certificate:
        raise NoCertificateError(f"there is no certificate, so {args.certificate} was not written")
    return 0 if result.certified else 1


def _print(result: Result, as_json: bool) -> None:
    from gddsos.polynomials.printing import on_safe_side

    names = "status bound certified value gap point message unbounded"
    names += " cone family degree sparse cliques degrees blocks boxes engines seconds"
    fields = {name: getattr(result, name) for name in names.split()}
    if as_json:
        rows = [vars(row) for row in result.statistics]
        print_json({**fields, "points": result.points, "statistics": rows})
    else:
        cliques = result.cliques or ()
        listed = " ".join(
            f"{{{', '.join(map(shown_name, clique))}}}" for clique in cliques[:_SHOWN_CLIQUES]
        )
        if len(cliques) > _SHOWN_CLIQUES:
            listed += f" and {len(cliques) - _SHOWN_CLIQUES} more"
        point = result.point and ", ".join(
            f"{shown_name(name)} = {x:.10g}" for name, x in result.point.items()
        )
        fields |= {
            "bound": on_safe_side(result.bound, result.sense == "minimize"),
            "certified": "yes" if result.certified else "no",
            "value": None if result.value is None else f"{result.value:.10g}",
            "gap": None if result.value is None else f"{result.gap:.1e}",
            "point": point or None,
            "message": result.message or None,
            "unbounded": None,
            "cliques": listed if len(cliques) > 1 else None,
            "degrees": _tally(result.degrees, "of degree")
            if len(set(result.degrees or ())) > 1
            else None,
            "blocks": _tally(map(len, result.blocks), "of size") if result.blocks else None,
            "engines": ", ".join(result.engines) or None,
            "seconds": f"{result.seconds:.2f}",
        }
        print_fields(fields)


def _tally(numbers: Iterable[int] | None, words: str) -> str:
    """Such as `5 of size 21, 40 of size 2`."""
    counts = sorted(Counter(numbers).items(), reverse=True)
    return ", ".join(f"{count:,} {words} {number}" for number, count in counts)
