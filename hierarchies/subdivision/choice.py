"""Which engines work on a problem."""

import math
from functools import partial

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.statistics import counted
from gddsos.errors import InputError
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.points.local import binary_variables
from hierarchies.problems import box
from hierarchies.subdivision.engine import Engine
from hierarchies.subdivision.engines.quadratic.shape import Shape
from hierarchies.subdivision.engines.semidefinite import shape as dense_quadratics
from hierarchies.subdivision.engines.separable.engine import SeparableEngine
from hierarchies.subdivision.race import Entry, Interlude, race
from hierarchies.subdivision.root import Root
from hierarchies.subdivision.run import Run
from hierarchies.subdivision.tolerance import Tolerance

# An objective counts as tiny if its median coefficient, and this part of its spread over the box,
# are both below _TINY_UNIT.
_SPREAD_PART = 1e-4
_TINY_UNIT = 1e-3

# An engine is loaded only after so many nominal seconds of the others' work, which end easy runs.
_EARLY = 0.04  # if it is cheap to set up
_LATER = 0.15  # if it needs a conic solver, or suits the problem less well
_LAST = 0.4  # if its first box is dear
_SPARE = 2.0  # if another engine keeps the same structure
_MANY_VARIABLES = 30  # with more, splitting is hopeless unless the first bound is nearly exact
_OFTEN_EXACT_FEE = 0.15  # on a box, sums of squares often close a dense polynomial in one bound
# With so many variables a sparse level may take this part of the time: a large problem starts with
# it, and on a middling one the engines first get some nominal seconds, which often close it.
_LARGE, _LARGE_SHARE = 100, 0.9
_MIDDLING, _MIDDLING_SHARE, _HEAD_START = 20, 0.5, 0.5
_SLACK = 1e-6  # of a constraint's largest coefficient
_DENSE_MONOMIALS = 150  # of degree 3 or more: with so many, a linear program is slow in every box


def subdivide(run: Run) -> None:
    """Search the run's problem, which has a box."""
    root = Root(run.standard, *box.outer_floats(run.coords.box))
    unit = _natural_unit(run.standard.cost, root.low, root.high)
    run.tolerance = Tolerance(run.tolerance.gap, unit, root.discrete.lattice())
    with counted("branch-and-bound") as row:
        _race_engines(run, root)
        row.successes += run.stopped is None
    if not root.is_constrained and run.local.point is not None and run.stopped is None:
        run.local.improve(run.local.point)


def _natural_unit(cost: Polynomial, low: Floats, high: Floats) -> float:
    """1, or the size of a cost so tiny throughout that an absolute gap would say nothing."""
    varying = cost.terms.rows.any(axis=1)
    moduli = np.abs(cost.coefficients[varying])
    if not len(moduli):
        return 1.0
    with np.errstate(all="ignore"):
        spread = float(moduli @ monomials.evaluate(cost.terms.rows[varying], (high - low) / 2))
    unit = max(float(np.median(moduli)), _SPREAD_PART * spread)
    return unit if unit < _TINY_UNIT else 1.0


def _race_engines(run: Run, root: Root) -> None:
    """Race the engines that take the problem, among those that the user has chosen."""
    separable = SeparableEngine(root)
    if "separable" in run.options.methods:
        first = run.new_search(separable)
        with counted("separable") as row:
            first.run(0.0, lambda: False)  # so that there is a bound however short the time
            row.boxes += first.count
        if first.bound == -math.inf:
            raise InputError(
                "the objective overflows floats on this box: narrow it, or scale it down"
            )
    chosen = run.options.methods
    entries = [each for each in _entries(run, root, separable) if each.name in chosen]
    if "quadratic" in chosen:
        entries = _with_quadratic(root, entries)
    if "semidefinite" in chosen:
        entries = _with_semidefinite(root, entries)
    if not entries:  # the user wants an engine that the problem's shape does not speak for
        makers = {"linear": _linear, "lagrangian": _lagrangian}
        entries = [Entry(name, partial(makers[name], root)) for name in makers if name in chosen]
    race(run, entries, _root_level(run, root))


def _entries(run: Run, root: Root, separable: Engine) -> list[Entry]:
    """The engines that suit the problem's shape, and when each starts."""
    linear = Entry("linear", partial(_linear, root))
    lagrangian = Entry("lagrangian", partial(_lagrangian, root))
    conic = Entry("conic", partial(_conic, root, is_strong=False))
    strong = Entry("conic", partial(_conic, root, is_strong=True))
    if root.standard.powers:  # no other engine bounds them
        return [linear.favoured()]
    if SeparableEngine.takes(root):
        own = Entry("separable", lambda: separable)
        if root.standard.cost.degree <= 2:
            return [own, linear.favoured().due(_EARLY), strong.due(_LATER)]
        if root.is_constrained:
            return [own.favoured(), linear.due(_EARLY), strong.due(_LATER)]
        if len(root.low) > _MANY_VARIABLES:
            run.local.improve(run.local.starts(1)[0])
            return [strong.favoured(), own.due(_EARLY)]
        squares = strong.due(_LATER)._replace(fee=_OFTEN_EXACT_FEE)
        return [own.favoured(), linear.due(_EARLY), squares]
    box_alone = Entry("separable", lambda: separable if _are_inactive(run) else None)
    last = [box_alone.favoured().due(_EARLY), strong.due(_LAST)]
    if _is_dense(root):
        return [lagrangian.favoured(), linear.due(_LAST), conic.due(_LAST), *last]
    lagrangian = lagrangian.due(_LATER if _suits_constant_multipliers(root) else _SPARE)
    return [linear.favoured(), conic.due(_LATER), lagrangian, *last]


def _with_quadratic(root: Root, others: list[Entry]) -> list[Entry]:
    """The entries with the quadratic engine, if the problem is convex but for a part."""
    shape = Shape.of(root)
    if shape is None:
        return others
    own = Entry("quadratic", partial(_quadratic, root, shape))
    if not (shape.is_dense or shape.has_many_switches):
        return others if others and shape.suits_mccormick else [*others, own.due(_LATER)]
    entries = [own.favoured()]
    for entry in others:
        if entry.name == "conic":  # it is dear to set up, and has little to add
            entries.append(entry._replace(is_favourite=False).due(entry.after + _SPARE))
        elif shape.is_dense:  # each mixed term would cost it a column
            entries.append(entry._replace(is_favourite=False).due(entry.after + _LATER))
        else:
            entries.append(entry.due(entry.after + _EARLY))
    return entries


def _with_semidefinite(root: Root, others: list[Entry]) -> list[Entry]:
    """The entries with the semidefinite engine in place of the conic one, on a dense quadratic."""
    if not dense_quadratics.fits(root) or (others and not dense_quadratics.is_dense(root)):
        return others
    own = Entry("semidefinite", partial(_semidefinite, root))
    others = [entry for entry in others if entry.name != "conic"]
    if any(entry.name == "quadratic" and entry.is_favourite for entry in others):
        return [*others, own.due(_LAST)]
    if root.is_constrained and len(root.low) <= _MANY_VARIABLES:  # linear programs often keep up
        return [*others, own.due(_LATER)]
    entries = [own.favoured().due(_LATER)._replace(fee=1.0)]
    return entries + [entry._replace(is_favourite=False) for entry in others]


def _root_level(run: Run, root: Root) -> Interlude | None:
    """When a sparse level is due. Up to degree 2 the conic engine has as much, while it is fast."""

    def work(share: float) -> None:
        from hierarchies.subdivision.root_level import start_from_level

        start_from_level(run, share)

    count, standard = len(root.low), root.standard
    if standard.powers:
        return None
    if count > _LARGE and not standard.integers and not binary_variables(standard):
        return Interlude(partial(work, _LARGE_SHARE), 0.0)
    if count >= _MIDDLING and max(p.degree for p in standard.polynomials) > 2:
        is_integer = len(standard.integers) + len(binary_variables(standard)) > count / 2
        return None if is_integer else Interlude(partial(work, _MIDDLING_SHARE), _HEAD_START)
    return None


def _is_dense(root: Root) -> bool:
    rows = monomials.stacked(*(p.terms.rows for p in root.standard.polynomials))
    if rows.shape[1] < 3:
        return False
    return int(np.count_nonzero(monomials.degrees(monomials.divisors(rows)) > 2)) > _DENSE_MONOMIALS


def _suits_constant_multipliers(root: Root) -> bool:
    """Whether the degree passes 2, or the constraints are few and mostly nonlinear.

    On other problems the Lagrangian engine hardly ever beats linear programs.
    """
    if max(p.degree for p in root.standard.polynomials) > 2:
        return True
    binary = {("equality", k) for k in root.discrete.binary.values()}
    degrees = [p.degree for name, p in root.constraints if name not in binary]
    return len(degrees) <= len(root.low) + 1 and 2 * degrees.count(1) <= len(degrees)


def _are_inactive(run: Run) -> bool:
    """Whether no constraint is tight at the best point, so that the box alone may prove it best."""
    standard, x = run.standard, run.local.point
    if x is None or standard.equalities or standard.integers:
        return False
    return all(g(x) > _SLACK * np.abs(g.coefficients).max() for g in standard.inequalities)


def _lagrangian(root: Root) -> Engine | None:
    from hierarchies.subdivision.engines.lagrangian.engine import LagrangianEngine

    return LagrangianEngine(root) if LagrangianEngine.takes(root) else None


def _linear(root: Root) -> Engine | None:
    from hierarchies.subdivision.engines.linear.engine import LinearEngine

    return LinearEngine(root) if LinearEngine.takes(root) else None


def _quadratic(root: Root, shape: Shape) -> Engine:
    from hierarchies.subdivision.engines.quadratic.engine import QuadraticEngine

    return QuadraticEngine(root, shape)


def _semidefinite(root: Root) -> Engine:
    from hierarchies.subdivision.engines.semidefinite.engine import SemidefiniteEngine

    return SemidefiniteEngine(root)


def _conic(root: Root, is_strong: bool) -> Engine | None:
    """The usual conic engine; or the strong one, unless that would be a second of the same."""
    from hierarchies.subdivision.engines.conic.engine import ConicEngine
    from hierarchies.subdivision.engines.conic.plan import STRONG, USUAL, ProductPlan

    engine = ConicEngine(root, STRONG if is_strong else USUAL)
    has_twin = is_strong and not SeparableEngine.takes(root)
    return None if has_twin and engine.plan.parts == ProductPlan.of(root, USUAL).parts else engine
