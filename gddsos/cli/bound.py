"""`gddsos bound`."""

import argparse
from dataclasses import replace

from gddsos.cli import problems
from gddsos.cli.output import running_status, solver_chatter_aside

EXAMPLE = "gddsos bound model.gms --degree 4 --cone sos --certificate proof.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    problems.add_problem_arguments(parser)
    parser.add_argument(
        "--degree",
        type=int,
        metavar="D",
        help="the level; by default the least that fits each clique",
    )
    parser.add_argument(
        "--cone",
        metavar="NAME",
        help="gddtsos (the default), graded, dsos, sdsos, sonc, sos or constants",
    )
    problems.add_level_arguments(parser)
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="then give the bound so far"
    )
    parser.add_argument("--certificate", metavar="OUT", help="save the proof")


def run(args: argparse.Namespace) -> int:
    """Solve one level, with a line of progress on a terminal."""
    from hierarchies.levels.bounding import Settings
    from hierarchies.levels.hierarchy import Hierarchy

    hierarchy = Hierarchy(problems.read_problem(args), args.cone, args.family, sparse=args.sparse)
    problems.check_writable(args.certificate)
    settings = Settings.of(args.solver, args.time_limit)
    with solver_chatter_aside(), running_status("preparing") as show:
        result, _ = hierarchy.measured_bound(args.degree, replace(settings, report=show))
    return problems.report(result, args)
