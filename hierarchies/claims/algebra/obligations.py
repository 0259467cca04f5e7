"""The checker's obligations, as a prover handles them."""

from collections.abc import Callable, Iterable

from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.steps import RULES, Obligation
from gddsos.certificates.rule import Step
from gddsos.core.budget import Budget, checkpoint

# A complete proof of an obligation, or None.
Closer = Callable[[Obligation, Budget], list[Step] | None]


def after(now: Obligation, steps: Iterable[Step]) -> Obligation:
    """What is left by steps that each put back one box."""
    for step in steps:
        checkpoint()
        [now] = RULES[step["rule"]](now, step)
    return now


def used_variables(now: Obligation) -> list[int]:
    """Those that occur in the goal or in a constraint."""
    rows = [now.goal, *now.claim.inequalities, *now.claim.equalities]
    return sorted({j for p in rows for key in p.terms for j in key})


def is_evident(p: Poly, now: Obligation) -> bool:
    """Whether each term is nonnegative on the box, by the signs of its factors."""
    positive = {j for j, (low, _) in enumerate(now.box) if is_finite(low) and low >= 0}
    return all(
        c >= 0 and all(j in positive or key.count(j) % 2 == 0 for j in set(key))
        for key, c in p.terms.items()
    )
