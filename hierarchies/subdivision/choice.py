"""Which engines work on a problem."""

import math

from gddsos.errors import InputError
from hierarchies.subdivision.engine import Engine
from hierarchies.subdivision.engines.closed.engine import ClosedFormEngine
from hierarchies.subdivision.race import Entry, race
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.run import Run

# Nominal seconds of cheaper work, before an engine is even loaded.
_BEFORE_SOLVERS = 0.04
_BEFORE_STRONG = 0.2


def subdivide(run: Run, root: Root) -> None:
    """Race the engines that take the problem. They are listed in the order in which they enter."""
    separable = ClosedFormEngine(root)
    first = run.new_search(separable)
    first.run(0.0, lambda: False)  # so that there is a bound however short the time
    if first.bound == -math.inf:
        raise InputError("the objective overflows floats on this box: narrow it, or scale it down")
    if ClosedFormEngine.takes(root):
        entries = [Entry(lambda: _linear(root), _BEFORE_SOLVERS)]
        race(run, [*entries, Entry(lambda: _conic(root, is_strong=True), _BEFORE_SOLVERS)], first)
        return
    entries = [
        Entry(lambda: _linear(root)),
        Entry(lambda: _lagrangian(root)),
        Entry(lambda: _conic(root, is_strong=False), _BEFORE_SOLVERS / 2),
        Entry(lambda: _conic(root, is_strong=True), _BEFORE_STRONG),
    ]
    # Inequalities may turn out to be idle, and then the search that ignores them is the fastest.
    race(run, entries, None if root.standard.equalities else first)


def _lagrangian(root: Root) -> Engine | None:
    from hierarchies.subdivision.engines.lagrangian.engine import LagrangianEngine

    return LagrangianEngine(root) if LagrangianEngine.takes(root) else None


def _linear(root: Root) -> Engine | None:
    from hierarchies.subdivision.engines.linear.engine import LinearEngine

    return LinearEngine(root) if LinearEngine.takes(root) else None


def _conic(root: Root, is_strong: bool) -> Engine | None:
    """The usual conic engine; or the strong one, unless that would be a second of the same."""
    from hierarchies.subdivision.engines.conic.engine import ConicEngine
    from hierarchies.subdivision.engines.conic.plan import STRONG, USUAL, Plan

    engine = ConicEngine(root, STRONG if is_strong else USUAL)
    has_twin = is_strong and not ClosedFormEngine.takes(root)
    return None if has_twin and engine.plan.parts == Plan.of(root, USUAL).parts else engine
