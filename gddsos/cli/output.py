"""What the subcommands print: strict JSON, or aligned lines for people."""

import json
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from typing import Any

from gddsos._json import strict

_TICK_SECONDS = 0.2


def solver_chatter_aside() -> AbstractContextManager[Any]:
    """SCS prints when it is interrupted, which must not get into the result."""
    return redirect_stdout(sys.stderr)


def show_status(line: str) -> None:
    """Replace the last line of the terminal on standard error."""
    print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)


@contextmanager
def running_status(first: str) -> Iterator[Callable[[str], None]]:
    """On a terminal, show a clock beside the last line that the yielded function was given."""
    lines, start, is_over = [first], time.monotonic(), threading.Event()
    if not sys.stderr.isatty():
        yield lambda line: None
        return

    def show(line: str | None = None) -> None:
        lines[0] = line or lines[0]
        text = f"{time.monotonic() - start:.1f} s  {lines[0]}"
        show_status(text[: shutil.get_terminal_size().columns - 1])

    def tick() -> None:
        while not is_over.wait(_TICK_SECONDS):
            show()

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield show
    finally:
        is_over.set()
        clock.join()
        show_status("")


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
