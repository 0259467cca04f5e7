"""`gddsos compare`."""

import argparse

from gddsos._extras import require
from gddsos.cli import problems
from gddsos.cli.output import solver_chatter_aside
from gddsos.errors import InputError

EXAMPLE = "gddsos compare model.gms --cones gddtsos sdsos sos --degrees 2 4 --csv table.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    problems.add_problem_arguments(parser)
    parser.add_argument(
        "--cones", nargs="+", metavar="NAME", help="by default gddtsos graded dsos sdsos sonc sos"
    )
    parser.add_argument("--degrees", nargs="+", metavar="D", help="by default the least that fits")
    problems.add_level_arguments(parser, is_table=True)
    parser.add_argument(
        "--time-limit", type=float, default=60, metavar="SECONDS", help="for each cell (60)"
    )
    parser.add_argument("--csv", metavar="OUT", help="save the table")
    parser.add_argument("--plot", metavar="OUT", help="save a picture of gap against time")


def run(args: argparse.Namespace) -> int:
    """Print the table."""
    from hierarchies.levels.comparison import compare

    problem, degrees = problems.read_problem(args), _words(args.degrees)
    problems.check_writable(args.csv, args.plot)
    figure = args.plot and require("matplotlib.figure", "plot").Figure(layout="constrained")
    if not all(word.isdecimal() for word in degrees):
        raise InputError(f"--degrees takes whole numbers, not {' '.join(degrees)!r}")
    options = {name: getattr(args, name) for name in ("family", "sparse", "solver", "time_limit")}
    if isinstance(args.sparse, list):
        options["sparse"] = _words(args.sparse)
    with solver_chatter_aside():
        table = compare(problem, _words(args.cones) or None, map(int, degrees), **options)
    print(table.to_json() if args.json else table)
    if args.csv:
        table.to_csv(args.csv)
    if figure:
        table.plot(figure.subplots())
        try:
            figure.savefig(args.plot)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write {args.plot}: {error}") from error
    return 0 if any(cell.certified for cell in table) else 1


def _words(listed: list[str] | None) -> list[str]:
    """Items separated by spaces or by commas."""
    return " ".join(listed or ()).replace(",", " ").split()
