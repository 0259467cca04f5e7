"""Which level to solve: the one that is named, or the strongest that should end in time."""

import math
from collections.abc import Iterator
from typing import Any

from gddsos.cones.cone import Cone
from gddsos.proving.sparsity import DENSE, Sparsity
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.levels.families import family_name, family_named

Wish = Sparsity | None  # None leaves the choice open, as `sparse="auto"` does

_HEAVY_BYTES = 2 * 10**8  # a level beyond this takes tens of seconds, so defaults look for less
_MANY_CLIQUES = 20  # from here on each may add its share of that: their times only add up
_SECONDS = 10.0  # that a level of our own choice should take, as estimated from its size
_SECONDS_A_VARIABLE = 0.05  # or this, if it is more, so that a longer chain keeps its level
_LIMIT_SHARE = 0.5  # of a time limit; the estimates are only good to a factor of two or so
_HOPELESS = 5  # times the usual seconds: rather than take longer, a level leaves constraints out
_FEW_TERMS = 0.5  # term sparsity saves little once this part of a level's monomials occurs
_CLIQUES = Sparsity(cliques=True)


def checked_options(cone: Any, family: str | None, sparse: Any) -> tuple[Cone, str, Wish]:
    """A hierarchy's options, with their defaults filled in."""
    from gddsos.cones.ladder import as_cone

    cone = as_cone(cone)
    wish = None if isinstance(sparse, str) and sparse == "auto" else Sparsity.of(sparse)
    return cone, family_name(family_named(family or cone.rules.traits.family)), wish


def named_plan(builder: LevelBuilder, family: str, wish: Wish, degree: int | None) -> Plan:
    """The level with one degree throughout; by default the least that fits."""
    degree = builder.degree(degree, family)
    kind = (wish or DENSE).fitted(len(builder.used), degree)
    if not kind.cliques and wish != DENSE:
        dense = builder.size(Plan(family, {degree: builder.dense_cliques}, kind))
        kind = kind._replace(cliques=dense.bytes > _HEAVY_BYTES)
    return Plan(family, {degree: builder.cliques if kind.cliques else builder.dense_cliques}, kind)


def bound_plan(builder: LevelBuilder, family: str, wish: Wish, degree: int | None) -> Plan:
    """As `named_plan`, for known coefficients: a cone's own fast way then needs no cliques."""
    if wish is None and builder.has_shortcut and builder.is_plain(builder.degree(degree, family)):
        wish = DENSE
    return named_plan(builder, family, wish, degree)


def dense_plan(builder: LevelBuilder, degree: int | None = None) -> Plan:
    """Putinar's level with no sparsity."""
    return named_plan(builder, "putinar", DENSE, degree)


def is_heavy(builder: LevelBuilder, plan: Plan) -> bool:
    """Whether the level would take long, and not just because it has many small cliques."""
    if builder.has_shortcut:
        return False
    count = sum(map(len, plan.cliques.values()))
    return builder.size(plan).bytes > _HEAVY_BYTES * max(count / _MANY_CLIQUES, 1)


def chosen_plan(
    builder: LevelBuilder, families: list[str], wish: Wish, time_limit: float = math.inf
) -> Plan:
    """The first level, from strong to cheap, that should end in time; failing all, the cheapest."""
    budget = min(usual_seconds(builder), _LIMIT_SHARE * time_limit)
    if builder.has_shortcut:
        return bound_plan(builder, families[0], wish, None)
    tried = []
    for plan in _plans(builder, families, wish):
        tried.append((builder.size(plan).seconds, plan))
        if tried[-1][0] <= budget:
            return plan
    plan = min(tried, key=lambda pair: pair[0])[1]
    if wish is None and len(builder.support) < _FEW_TERMS * builder.size(plan).monomials:
        plan = plan._replace(sparsity=plan.sparsity._replace(terms=True))
    has_high_constraints = builder.target.shape[1] <= 2 < builder.least_degree
    is_hopeless = builder.size(plan).seconds > min(_HOPELESS * budget, _LIMIT_SHARE * time_limit)
    if wish is None and is_hopeless and has_high_constraints and not builder.standard.matrices:
        return Plan(families[-1], {2: builder.low_cliques}, _CLIQUES, is_split=True)
    return plan


def second_plan(builder: LevelBuilder, first: Plan, time_limit: float) -> Plan | None:
    """What may do better than a split level, if it should end in time: terms in whole cliques.

    Neither holds the other, and this one takes some ten times as long. It helps where the
    objective's terms of high degree meet constraints that splitting left with constants.
    """
    if not first.is_split or builder.target.shape[1] <= 2:
        return None
    plan = Plan(first.family, builder.fitted_cliques(first.family), Sparsity(True, True))
    return plan if builder.size(plan).seconds <= min(usual_seconds(builder), time_limit) else None


def usual_seconds(builder: LevelBuilder) -> float:
    """How long a level of our own choice should take."""
    return max(_SECONDS, _SECONDS_A_VARIABLE * len(builder.used))


def _plans(builder: LevelBuilder, families: list[str], wish: Wish) -> Iterator[Plan]:
    if wish is None or not wish.cliques:
        for family in families:
            plan = named_plan(builder, family, wish, None)
            yield plan
            if wish is None:
                yield Plan(family, {plan.degree: builder.cliques}, _CLIQUES)
    elif builder.standard.matrices:
        yield from (named_plan(builder, family, wish, None) for family in families)
    # Cuts from matrices come later, and need cliques that hold them.
    if wish != DENSE and not builder.standard.matrices:
        kind = (wish or DENSE)._replace(cliques=True)
        yield from (Plan(family, builder.fitted_cliques(family), kind) for family in families)
        yield from (Plan(family, builder.split_cliques(family), kind, True) for family in families)


def remarks(plan: Plan, family: str, wish: Wish, least_degree: int) -> list[str]:
    """How a level differs from the one that the options suggest."""
    said = []
    if plan.family != family:
        said.append("the level with all products is large, so this is the Putinar family's")
    if plan.degree < least_degree:
        said.append("the constraints above degree 2 would take long, so they are left out")
    elif plan.is_split:
        said.append(
            "whole cliques would take long, so they are split, and only small ones pass degree 2"
        )
    if plan.sparsity.terms and wish is None:
        said.append("the level would take long without term sparsity")
    if plan.sparsity.cliques and wish is not None and not wish.cliques:
        said.append("term sparsity alone would leave a large level, so it keeps to cliques too")
    return said
