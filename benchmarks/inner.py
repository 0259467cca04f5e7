"""The two measurements that no public name allows. All others use the public interface."""

from benchmarks.harness import timed
from benchmarks.problems import dense_quartic
from benchmarks.solving import problem


def direct(n):
    """The program that a model holds, handed straight to Clarabel at its default tolerance."""
    import numpy as np

    import gddsos as gd
    from gddsos.conic import clarabel
    from gddsos.proving.representation import Layout, Representation

    def work():
        lift = gd.GDDTSOS().rules.lift(p.terms.rows, 4, "soc")
        program = Representation(Layout(lift)).program(p.coefficients, np.eye(1, len(p.terms.rows)))
        return clarabel.solve(program, tolerance=1e-8).x[1]

    p = gd.Polynomial.from_arrays(*dense_quartic(n))
    spent, bound = timed(work)
    return {"seconds": spent, "bound": bound}


def rounding_cost(name):
    """The proved bound's distance from the solver's number, over the problem's scale."""
    import numpy as np

    import hierarchies as hi
    from gddsos.proving.attempts import Attempts
    from gddsos.proving.prover import Prover
    from hierarchies.levels.builder import builder_for
    from hierarchies.levels.plans import chosen_plan
    from hierarchies.problems import box

    hierarchy = hi.Hierarchy(problem(name))
    result, standard = hierarchy.bound(), hierarchy.standard_form
    if not result.certified:
        return {"cost": 0.0}
    builder = builder_for(standard, box.derive(standard), hierarchy.cone)
    plan = chosen_plan(builder, [result.family], None)
    prover = Prover(standard, builder.coords, Attempts(builder.makers(plan)))
    prover._normalize(prover._local.terms.constant)
    numerical = float(prover.unscaled(prover._solve(0.0).solution.x[1]))
    scale = max(1.0, abs(numerical), np.abs(prover._local.coefficients).max(initial=0.0))
    return {"cost": (numerical - standard.sign * result.bound) / scale}
