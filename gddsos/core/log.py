"""The log, which goes through `logging.getLogger("gddsos")` at the level INFO."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("gddsos")


@contextmanager
def shown(verbose: bool) -> Iterator[None]:
    """If `verbose`, let the log through within the block, and print it unless a handler does."""
    if not verbose:
        yield
        return
    level, handler = logger.level, logging.StreamHandler(sys.stdout)
    if not logger.isEnabledFor(logging.INFO):
        logger.setLevel(logging.INFO)
    if not _reaches_a_console():
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _reaches_a_console() -> bool:
    handlers = logger.handlers + (logging.root.handlers if logger.propagate else [])
    return any(
        getattr(handler, "stream", None) in (sys.stdout, sys.stderr)
        and handler.level <= logging.INFO
        for handler in handlers
    )
