"""What the subcommands print: strict JSON, or aligned lines for people."""

import json
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, redirect_stdout
from typing import Any

from gddsos._json import strict


def solver_chatter_aside() -> AbstractContextManager[Any]:
    """SCS prints when it is interrupted, which must not get into the result."""
    return redirect_stdout(sys.stderr)


def show_status(line: str) -> None:
    """Replace the last line of the terminal on standard error."""
    print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)


def print_json(fields: Mapping[str, Any]) -> None:
    """Print strict JSON, in which an infinite number is null."""
    print(json.dumps(strict(fields), allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    """Print one aligned `name  value` line for each field that is not None."""
    shown = {name: value for name, value in fields.items() if value is not None}
    width = max(map(len, shown))
    for name, value in shown.items():
        print(f"{name:<{width}}  {_one_line(str(value))}")


def _one_line(text: str) -> str:
    """With control characters escaped, so that a name from a file cannot start a field."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
