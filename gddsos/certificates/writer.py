"""Writing an `identity` step from exact parts."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Monomial
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.rule import Step, number_text

Number = int | Fraction


class AtomSum(NamedTuple):
    """An exact multiplier, or a part of one: `scale` times a sum of atoms.

    A circuit is (inner monomial, c, [(outer monomial, k, b), ...]), a square is
    (weight, [(monomial, integer), ...]), and a free term is (monomial, c).
    """

    scale: Fraction
    circuits: Sequence[tuple[Monomial, Number, Sequence[tuple[Monomial, int, Number]]]] = ()
    squares: Sequence[tuple[Number, list[tuple[Monomial, int]]]] = ()
    free: Sequence[tuple[Monomial, Number]] = ()

    def denominator(self) -> int:
        """The least number that makes all coefficients integers."""
        found = {c.denominator for _, c in self.free} | {w.denominator for w, _ in self.squares}
        for _, c, outer in self.circuits:
            found.update([b.denominator for _, _, b in outer], [c.denominator])
        return math.lcm(*found)


class IdentityWriter:
    """A builder of one `identity` step, which collects terms over one table of monomials."""

    def __init__(
        self, units: dict[int, Fraction] | None = None, monomials: Iterable[Any] = ()
    ) -> None:
        self.units = units or {}
        self.terms: list[dict[str, Any]] = []
        self._table = [tuple(key) for key in monomials]
        self._places = {key: place for place, key in enumerate(self._table)}

    def add(self, factors: Iterable[Factor], parts: Iterable[AtomSum], scale: Number = 1) -> None:
        """Add `scale` times the parts, times the product of the factors."""
        kept = [(p, p.denominator()) for p in parts if p.circuits or p.squares or p.free]
        if not kept:
            return
        units = [part.scale / under for part, under in kept]
        common = Fraction(
            math.gcd(*(u.numerator for u in units)), math.lcm(*(u.denominator for u in units))
        )
        term: dict[str, Any] = {
            "factors": [list(f) for f in factors],
            "scale": number_text(common * scale),
        }
        for part, _ in kept:
            for key, atoms in self._atoms(part, int(part.scale / common)).items():
                if atoms:
                    term.setdefault(key, []).extend(atoms)
        self.terms.append(term)

    def add_constant(self, factor: Factor, weight: Number = 1) -> None:
        """Add a multiple of one factor. Only an equality's may be negative."""
        if factor[0] == "equality":
            self.add([factor], [AtomSum(Fraction(1), free=[((), weight)])])
        else:
            self.add([factor], [AtomSum(Fraction(1), squares=[(weight, [((), 1)])])])

    def step(self, goal: bool = True, **more: Any) -> Step:
        """The step with the terms so far."""
        step = rule.identity(goal)
        if self.units:
            step["units"] = [[j, number_text(unit)] for j, unit in self.units.items()]
        if self.terms:
            step |= {"monomials": [list(key) for key in self._table], "terms": list(self.terms)}
        return step | more

    def _atoms(self, part: AtomSum, times: int) -> dict[str, list[Any]]:
        places = self._places

        def at(key: Monomial) -> int:
            if key not in places:
                places[key] = len(self._table)
                self._table.append(key)
            return places[key]

        def scaled(value: Number) -> str:
            return number_text(value * times)

        return {
            "circuits": [
                [[at(inner), scaled(c)], *([at(v), k, scaled(b)] for v, k, b in outer)]
                for inner, c, outer in part.circuits
            ],
            "squares": [
                [scaled(weight), [[at(key), str(c)] for key, c in root]]
                for weight, root in part.squares
            ],
            "free": [[at(key), scaled(c)] for key, c in part.free],
        }
