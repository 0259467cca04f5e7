"""`gddsos bound`."""

import argparse

from gddsos.cli import problems
from gddsos.cli.output import solver_chatter_aside

EXAMPLE = "gddsos bound model.gms --degree 4 --cone sos --certificate proof.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    problems.add_problem_arguments(parser)
    parser.add_argument(
        "--degree", type=int, metavar="D", help="the level; by default the least that fits"
    )
    parser.add_argument(
        "--cone",
        metavar="NAME",
        help="gddtsos (the default), graded, dsos, sdsos, sonc, sos or constants",
    )
    problems.add_level_arguments(parser)
    parser.add_argument("--certificate", metavar="OUT", help="save the proof")


def run(args: argparse.Namespace) -> int:
    """Solve one level."""
    from hierarchies.levels.hierarchy import Hierarchy

    hierarchy = Hierarchy(problems.read_problem(args), args.cone, args.family, sparse=args.sparse)
    problems.check_writable(args.certificate)
    with solver_chatter_aside():
        result = hierarchy.bound(args.degree, solver=args.solver)
    return problems.report(result, args)
