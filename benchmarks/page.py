"""docs/performance.md, made from the CSV files alone."""

from importlib import import_module

from benchmarks import SUITES, records
from benchmarks.harness import ROOT

PAGE = ROOT / "docs" / "performance.md"


def _method() -> str:
    setups = records.load("setup")

    def listed(column: str) -> str:
        return "; ".join(dict.fromkeys(row[column] for row in setups if column in row))

    return f"""## Method

Each measurement has a process of its own, one at a time, with the peers in a separate environment.
A time is the median of up to five runs, or a single run if it is long, and leaves out imports.
On a virtual machine times move by a third from run to run, so read the ratios.

- Machine: {listed("machine")}.
- With: {listed("packages")}.
- Peers: {listed("peers")}.

`make benchmarks` measures everything, which takes about 20 minutes, and writes this page.
`python -m benchmarks solving` renews one suite, and `python -m benchmarks solving.boxes` one CSV file.
`python -m benchmarks --page` writes the page from the files, and measures nothing."""


def text() -> str:
    """The whole page."""
    sections = [
        "# Performance",
        "What gddsos costs, and where other programs are faster. The figures for single problems are\n"
        "in [CSV files](measurements), and the [method](#method) is at the end.",
    ]
    for name in SUITES:
        suite = import_module(f"benchmarks.{name}")
        rows = {part: records.load(f"{name}.{part}") for part in suite.PARTS}
        sections.append(suite.report(**rows))
    return "\n\n".join([*sections, _method()]) + "\n"
