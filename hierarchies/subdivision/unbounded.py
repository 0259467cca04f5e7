"""Problems with no box: climb the ladder of cones."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.cones.ladder import CONES, LADDER
from gddsos.errors import SolverError, TooLargeError
from gddsos.proving.prover import Proved
from hierarchies.levels.hierarchy import builder_for, find_point
from hierarchies.points.local import LocalSearch


def ladder_bounds(
    standard: StandardForm, coords: LocalCoordinates, local: LocalSearch
) -> Iterator[Proved]:
    """Bounds from ever dearer cones, and then from SOS at higher degrees."""
    for name, more in [*((name, 0) for name in LADDER), ("sos", 2), ("sos", 4)]:
        # A small cone that has no bound may take long to say so, and must leave time for SOS.
        seconds = (local.deadline - time.monotonic()) / (1 if name == "sos" else 3)
        builder = builder_for(standard, coords, CONES[name](), "putinar", "auto")
        proved = Proved(-math.inf)
        with suppress(SolverError, TooLargeError):
            degree = builder.degree(None) + more
            if (builder.factors.names or not more) and not builder.is_heavy(degree):
                proved, _ = builder.best_bound(degree, None, seconds)
        if proved.moments is not None:
            find_point(local, proved, builder.coords)
        yield proved
