"""`solve` beside SCIP on public sets of problems, or on any folder of problem files."""

from benchmarks.library.parts import PARTS, targets
from benchmarks.library.plot import draw
from benchmarks.library.section import report, standings

__all__ = ["PARTS", "draw", "report", "standings", "targets"]
