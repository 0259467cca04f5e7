"""Which engine works when."""

import math

from gddsos.errors import InputError
from hierarchies.subdivision.engines.closed.engine import ClosedFormEngine
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.run import Run

_QUICK_SECONDS = 0.05  # of closed-form bounds, before the conic machinery is even loaded
_MANY_VARIABLES = 30  # beyond this, subdivision needs a conic bound to start from
_LEAST_CONIC_SECONDS = 0.5  # of usual conic bounds, before the strong one is tried


def subdivide(run: Run, root: Root) -> None:
    """Search with the cheapest engine that takes the problem, and try a strong bound in time.

    The search goes on for as long as that bound will take. If it is then ahead, and cheap enough
    for every box, it takes over.
    """
    search = run.new_search(ClosedFormEngine(root))
    search.run(0.0, lambda: False)  # so that there is a bound however short the time
    if search.bound == -math.inf:
        raise InputError("the objective overflows floats on this box: narrow it, or scale it down")
    is_small = len(root.low) <= _MANY_VARIABLES
    if ClosedFormEngine.takes(root):
        if not is_small and run.local.point is not None:
            run.local.improve(run.local.point)
        run.advance(search, _QUICK_SECONDS if is_small else 0.0)
        if not search.open_count:
            return
    if run.is_over():
        return

    from hierarchies.subdivision.engines.conic.engine import ConicEngine
    from hierarchies.subdivision.engines.conic.plan import STRONG

    strong = ConicEngine(root, STRONG)
    seconds = strong.first_seconds if is_small else 0.0
    if not ClosedFormEngine.takes(root):
        usual = ConicEngine(root)
        search = run.new_search(usual)
        is_same = usual.plan.parts == strong.plan.parts
        seconds = math.inf if is_same else max(strong.first_seconds, _LEAST_CONIC_SECONDS)
    if not run.advance(search, seconds) or seconds == math.inf:
        return
    rival = run.new_search(strong)
    rival.run(0.0, run.is_over)
    takes_over = strong.suits_every_box and rival.bound > search.bound
    run.advance(rival if takes_over else search, math.inf)
