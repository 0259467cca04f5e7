"""The checker's obligations, as a prover handles them."""

from collections.abc import Callable, Iterable

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.identity import Factor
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


def degree(p: Poly) -> int:
    """That of its highest term."""
    return max(map(len, p.terms), default=0)


def is_form(p: Poly) -> bool:
    """Whether all its terms have one degree."""
    return len(set(map(len, p.terms))) <= 1


def constraints(now: Obligation) -> list[tuple[Factor, Poly]]:
    """The inequalities and then the equalities, each with its name in certificates."""
    kinds = ("inequality", now.claim.inequalities), ("equality", now.claim.equalities)
    return [((kind, k), p) for kind, listed in kinds for k, p in enumerate(listed)]


def without_idle_hypotheses(now: Obligation) -> list[Step]:
    """The step that drops those which the box implies, if there are any."""
    inequalities = [k for k, g in enumerate(now.claim.inequalities) if is_evident(g, now)]
    equalities = [k for k, h in enumerate(now.claim.equalities) if not h.terms]
    return [rule.drop(inequalities, equalities)] if inequalities or equalities else []


def continued(
    now: Obligation, steps: list[Step], closer: Closer, budget: Budget
) -> list[Step] | None:
    """These steps, and the closer's proof of what they leave."""
    proof = closer(after(now, steps), budget)
    return proof and [*steps, *proof]


def branched(now: Obligation, step: Step, closer: Closer, budget: Budget) -> list[Step] | None:
    """This step, and the closer's proof of each box that it puts back."""
    proof = [step]
    for part in RULES[step["rule"]](now, step):
        if (steps := closer(part, budget)) is None:
            return None
        proof += steps
    return proof


def first_of(*closers: Closer, share: float = 1.0) -> Closer:
    """They try in turn. Each but the last gets this share of the time that is left."""

    def closer(now: Obligation, budget: Budget) -> list[Step] | None:
        for each in closers:
            if proof := each(now, budget if each is closers[-1] else budget.part(share)):
                return proof
            if budget.is_spent:
                break
        return None

    return closer
