"""The snippets of a page of the manual.

In a `console` block a command must exit with status 0, unless `$ echo $?` then shows another.
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.M | re.S)
_OUTPUT = re.compile(r"^```python\n((?:(?!```).*\n)*)```\n\n```text\n((?:(?!```).*\n)*)```", re.M)
_COMMAND = re.compile(r"^\$ gddsos (.*)\n((?:(?!\$).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?", re.M)


class Command(NamedTuple):
    """A call of `gddsos`, with the output and the exit status that the page shows."""

    words: list[str]
    shown: str
    status: int


def snippets(text):
    """Each Python block as a string, and each command of the console blocks, in order."""
    found = []
    for language, block in _BLOCK.findall(text):
        if language == "python":
            found.append(block)
            continue
        assert not _COMMAND.sub("", block), f"not all of this block would be run:\n{block}"
        for words, shown, status in _COMMAND.findall(block):
            found.append(Command(shlex.split(words), shown, int(status or 0)))
    return found


def outputs(text):
    """For each Python block that a `text` block follows, what it is shown to print."""
    return dict(_OUTPUT.findall(text))


def figures(output):
    """The bound and the value, where a command's output has them."""
    return {name: float(x) for name, x in re.findall(r"^(bound|value) +(\S+)$", output, re.M)}
