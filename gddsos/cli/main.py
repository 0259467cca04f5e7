"""Argument parsing and exit codes.

Each subcommand is a module with `EXAMPLE`, `add_arguments(parser)` and `run(args) -> int`. It
imports the library inside `run`, so that `--help` does not pay for NumPy.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from gddsos import __version__
from gddsos.errors import GddsosError, InputError, MissingExtraError

COMMANDS = {
    "solve": "find the global optimum, with a proof",
    "bound": "bound a problem with one level of a hierarchy",
    "compare": "compare cones and degrees on one problem",
    "certify": "prove an inequality, or find a counterexample",
    "verify": "check a certificate in exact arithmetic",
    "eig": "bracket the extreme H-eigenvalue of a tensor or hypergraph",
    "check": "test whether a tensor is H+",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gddsos",
        description="Polynomial optimization with bounds that come with a proof.",
        epilog="Exit status: 0 answered, 1 no proof or a failed check, 2 bad input.",
    )
    parser.add_argument("-v", "--version", action="version", version=f"gddsos {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name == chosen:
            module = importlib.import_module(f"gddsos.cli.{name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print the result as JSON")
            command.epilog = f"example:\n  {module.EXAMPLE}"
            command.set_defaults(run=module.run)
    return parser


def _shield(word: str) -> str:
    """Keep a formula such as `-x^2` from being read as an option, by a leading space."""
    is_formula = word.startswith("-") and not word.startswith("--") and word not in ("-", "-h")
    return f" {word}" if is_formula else word


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    given = list(sys.argv[1:] if argv is None else argv)
    if "-AMPL" in given[:2] or given == ["-="]:
        run = importlib.import_module("gddsos.cli.ampl").run
        args = argparse.Namespace(command="-AMPL", run=lambda _: run(given))
    else:
        words = given[:1] + [_shield(word) for word in given[1:]]
        args = _parser(words[0] if words else None).parse_args(words)
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = int(args.run(args))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except GddsosError as error:
        print(f"gddsos {args.command}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError | MissingExtraError) else 1
    except KeyboardInterrupt:
        print(f"gddsos {args.command}: interrupted", file=sys.stderr)
        return 130
