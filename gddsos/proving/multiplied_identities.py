"""Turning the identity that proves one polynomial into that of a related one."""

from collections.abc import Callable
from fractions import Fraction

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.rule import Step
from gddsos.certificates.writer import AtomSum, IdentityWriter

Change = Callable[[Poly], Poly]


def local(p: Poly, obligation: Obligation, step: Step) -> Poly:
    """The polynomial in the coordinates of an identity."""
    coordinates = obligation.coordinates(step)
    return algebra.substitute(p, {j: coordinates(j) for key in p.terms for j in key})


def times_square(obligation: Obligation, step: Step, root: Poly) -> Step | None:
    """The identity for the goal times root^2, or None if it has parts other than squares."""
    q = local(root, obligation, step)
    square = algebra.multiply(q, q)
    writer = _rewritten(
        obligation, step, lambda p: algebra.multiply(p, q), lambda p: algebra.multiply(p, square)
    )
    return writer.step(step["goal"]) if writer else None


def plus_multiple(obligation: Obligation, step: Step, equality: int, weight: Poly) -> Step:
    """The identity for the goal plus `weight` times an equality."""
    writer = IdentityWriter(_units(step), step.get("monomials", ()))
    writer.terms += step.get("terms", ())
    writer.add([("equality", equality)], [_free(local(weight, obligation, step))])
    return writer.step()


def _rewritten(
    obligation: Obligation, step: Step, of_root: Change, of_free: Change
) -> IdentityWriter | None:
    """Change each root and each free multiplier. The remainder's terms count as squares."""
    terms, box = step.get("terms", ()), obligation.box
    if "scaling" in step or any("circuits" in term for term in terms):
        return None
    writer = IdentityWriter(_units(step))

    def read(pairs: list[tuple[int, str]]) -> Poly:
        return algebra.read_poly([(c, step["monomials"][k]) for k, c in pairs], len(box))

    for term in terms:
        parts = [_square(Fraction(w), of_root(read(root))) for w, root in term.get("squares", ())]
        parts.append(_free(of_free(read(term.get("free", ())))))
        writer.add(term["factors"], parts, Fraction(term["scale"]))
    for key, c in obligation.expand(step)[0].fractions().items():
        odd = sorted(j for j in set(key) if key.count(j) % 2)
        if c < 0 or any(is_finite(box[j][0]) == is_finite(box[j][1]) for j in odd):
            return None
        sides: list[Factor] = [("lower" if is_finite(box[j][0]) else "upper", j) for j in odd]
        half = tuple(j for j in sorted(set(key)) for _ in range(key.count(j) // 2))
        writer.add(sides, [_square(c, of_root(Poly({half: 1})))])
    return writer


def _units(step: Step) -> dict[int, Fraction]:
    return {j: Fraction(unit) for j, unit in step.get("units", ())}


def _square(weight: Fraction, root: Poly) -> AtomSum:
    listed = [(key, c) for key, c in root.terms.items() if c]
    return AtomSum(Fraction(1), squares=[(weight / root.under**2, listed)])


def _free(p: Poly) -> AtomSum:
    return AtomSum(Fraction(1), free=list(p.fractions().items()))
