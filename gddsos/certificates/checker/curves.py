"""The proof that an objective has no bound: a curve that is feasible for all large whole t.

Each variable is a sum of powers of t, so the term of highest power decides every sign.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Poly, is_finite
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.reading import MAX_DEGREE, rational, require

Series = dict[int, Fraction]  # the nonzero coefficient of each power of t, which may be negative


def read_curve(listed: Any) -> list[Series]:
    """For each variable, a JSON list of `[coefficient, power]`."""
    powers = [power for terms in listed for _, power in terms]
    algebra.limit(max(map(abs, powers), default=0), MAX_DEGREE, "a degree")
    return [total((power, rational(c)) for c, power in terms) for terms in listed]


def check(claim: Claim, curve: Sequence[Series]) -> None:
    """Require that the curve ends up feasible, and that the goal falls along it without end."""
    require(len(curve) == len(claim.box), "the curve needs one entry for each variable")
    require(not claim.powers, "a curve cannot follow a real power")
    require(falls(claim.goal, curve), "the objective does not pass every bound along the curve")
    for j, (x, ends) in enumerate(zip(curve, claim.box, strict=True)):
        for sign, end in zip((1, -1), ends, strict=True):
            is_inside = not is_finite(end) or sign * _leading(total([*x.items(), (0, -end)])) >= 0
            require(is_inside, f"the curve leaves the bounds of variable {j}")
        is_whole = all(power >= 0 and c.denominator == 1 for power, c in x.items())
        require(is_whole or j not in claim.integers, f"variable {j} may not be whole on the curve")
    for k, g in enumerate(claim.inequalities):
        require(_leading(along(g, curve)) >= 0, f"inequality {k} fails along the curve")
    for k, h in enumerate(claim.equalities):
        require(not along(h, curve), f"equality {k} fails along the curve")


def falls(p: Poly, curve: Sequence[Series]) -> bool:
    """Whether p tends to -inf along the curve."""
    values = along(p, curve)
    return max(values, default=0) > 0 and _leading(values) < 0


def along(p: Poly, curve: Sequence[Series]) -> Series:
    """The values of p on the curve."""
    terms: list[tuple[int, Fraction]] = []
    for key, c in p.fractions().items():
        product = {0: c}
        for j in key:
            algebra.limit(len(product) * len(curve[j]), algebra.MAX_SPREAD, "the size of a product")
            product = total((m + n, a * b) for m, a in product.items() for n, b in curve[j].items())
        terms += product.items()
    return total(terms)


def total(terms: Iterable[tuple[int, Fraction]]) -> Series:
    """The sum of terms, each a power and its coefficient."""
    sums: Series = defaultdict(Fraction)
    for power, c in terms:
        sums[power] += c
    return {power: c for power, c in sums.items() if c}


def text(x: Series) -> str:
    """A sum of powers, such as `2*t^2 - 1/3`."""
    parts = []
    for power, c in sorted(x.items(), reverse=True):
        factors = [str(abs(c))] * (abs(c) != 1 or not power)
        factors += [{1: "t"}.get(power, f"t^{power}")] * bool(power)
        parts.append(("- " if c < 0 else "+ ") + "*".join(factors))
    joined = " ".join(parts) or "0"
    return "-" + joined[2:] if joined.startswith("-") else joined.removeprefix("+ ")


def _leading(x: Series) -> Fraction:
    return x[max(x)] if x else Fraction(0)
