"""`gddsos solve`."""

import argparse
import sys
from typing import Any

from gddsos.cli import problems
from gddsos.cli.output import show_status, solver_chatter_aside
from gddsos.cli.workers import worker_pool

EXAMPLE = 'gddsos solve "x^4 + y^4 - 4*x*y + x" --bounds=-2:2 --certificate proof.json'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options."""
    problems.add_problem_arguments(parser)
    parser.add_argument(
        "--gap", type=float, default=1e-6, help="the relative gap at which to stop (1e-6)"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=60,
        metavar="SECONDS",
        help="then give the bound so far (60)",
    )
    parser.add_argument(
        "--memory-limit",
        type=float,
        default=1024,
        metavar="MB",
        help="for the tree of boxes (1024)",
    )
    parser.add_argument(
        "--workers", type=int, default=1, metavar="N", help="processes that work on subtrees (1)"
    )
    problems.add_method_arguments(parser)
    parser.add_argument("--certificate", metavar="OUT", help="save the proof")


def run(args: argparse.Namespace) -> int:
    """Solve, with a line of progress on a terminal."""
    from hierarchies.solver import solve

    problem = problems.read_problem(args)
    problems.check_writable(args.certificate)
    show = _show_progress if sys.stderr.isatty() and not args.verbose else None
    with worker_pool(args.workers) as executor, solver_chatter_aside():
        result = solve(
            problem,
            args.gap,
            args.time_limit,
            executor,
            callback=show,
            memory_limit=args.memory_limit * 2**20,
            methods=args.methods,
            verbose=args.verbose,
        )
    if show:
        show_status("")
    return problems.report(result, args)


def _show_progress(state: Any) -> None:
    value = "none yet" if state.value is None else f"{state.value:.8g}"
    line = f"{state.seconds:.1f} s  bound {state.bound:.8g}  value {value}  gap {state.gap:.1e}"
    line += f"  open {state.open_boxes:,}"
    show_status(line)
