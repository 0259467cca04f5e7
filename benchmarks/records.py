"""The CSV files in docs/measurements: one for each part, and one that says where each was run."""

import csv
import os
import platform
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from benchmarks.harness import PEERS, ROOT
from benchmarks.suite import Row, by
from gddsos import __version__

FOLDER = ROOT / "docs" / "measurements"
_PACKAGES = ["numpy", "scipy", "clarabel", "scs", "highspy", "cvxpy", "picos", "pyscipopt"]
_PACKAGES += ["z3-solver"]
_PEER_PACKAGES = ["pyscipopt", "drake", "sageopt", "SumOfSquares", "xgi"]


def save(name: str, rows: list[Row]) -> None:
    """Write the rows of a part."""
    write(FOLDER / f"{name}.csv", rows)


def write(path: Path, rows: list[Row]) -> None:
    """Write rows. A figure that a row lacks is left empty."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with open(path, "w", newline="") as stream:
        writer = csv.DictWriter(stream, columns, lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.10g}" if isinstance(v, float) else v for k, v in row.items()})


def load(name: str) -> list[Row]:
    """Read rows, with numbers and truth values restored and empty cells left out; none without a file."""
    if not (path := FOLDER / f"{name}.csv").exists():
        return []
    with open(path, newline="") as stream:
        return [{k: _value(v) for k, v in row.items() if v} for row in csv.DictReader(stream)]


def progress(row: Row) -> str:
    """A row as one short line for the terminal."""
    shown = ("seconds", "closed", "check", "verify_seconds", "scip_seconds", "two_seconds")
    cells = [
        f"{k} {v:.3g}" if isinstance(v, float) else f"{k} {v}"
        for k, v in row.items()
        if k in (*shown, "error", "scip_error")
    ]
    return f"  {row['problem']}: {', '.join(cells)}"


def _value(text: str) -> object:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"True": True, "False": False}.get(text, text)


def save_setup(part: str, jobs: int) -> None:
    """Record that `part` was measured on this machine, with today's packages, `jobs` at a time."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    setup = {
        "part": part,
        "machine": f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{memory:.0f} GB, {platform.system()}, Python {platform.python_version()}",
        "packages": _versions(sys.executable, _PACKAGES),
        "peers": _versions(PEERS, _PEER_PACKAGES) if Path(PEERS).exists() else "",
        "jobs": jobs,
        "release": __version__,
    }
    save("setup", list((by(load("setup"), "part") | {part: setup}).values()))


def _versions(python: str, packages: list[str]) -> str:
    script = (
        "import sys; from importlib.metadata import version; "
        "print(*(f'{name} {version(name)}' for name in sys.argv[1:]), sep=', ')"
    )
    return subprocess.check_output([python, "-c", script, *packages], text=True).strip()
