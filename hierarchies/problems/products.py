"""Products of real powers as variables: trees of products of two.

A variable for a convex or concave product can be bounded by tangent planes.
A linear relaxation of one monomial grows fourfold with each factor, and that of a tree by one row.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from gddsos.polynomials.polynomial import Polynomial, as_polynomial, variables
from hierarchies.problems.data import Definition

_MOST_FACTORS = 3  # so few are bounded better as one monomial, unless tangent planes apply


class Products:
    """Gives a variable to each long, convex or concave product with a real power.

    Attributes:
        definitions: The given ones, with the new ones before their first use.
    """

    def __init__(self, definitions: Sequence[Definition], taken: Iterable[str]) -> None:
        self._powers = {each.name for each in definitions if each.kind == "power"}
        self._factors = {
            name: arguments[1].terms.constant if kind == "power" else Fraction(1, order)
            for name, kind, arguments, order in definitions
            if kind in ("power", "root")
        }
        self._taken = {*taken, *(each.name for each in definitions)}
        self._known: dict[tuple[str, ...], Polynomial] = {}
        self.definitions: list[Definition] = []
        for each in definitions:
            arguments = tuple(map(self.shortened, each.arguments))
            self.definitions.append(each._replace(arguments=arguments))

    def shortened(self, p: Polynomial) -> Polynomial:
        """The polynomial with a variable for each such product."""
        if not self._powers or p.degree < 2:
            return p
        result = p
        for key, c in p.terms.by_monomial().items():
            names = [p.variables[j] for j in key]
            powers = tuple(name for name in names if name in self._factors)
            if self._is_worth_a_variable(powers):
                rest = _monomial(name for name in names if name not in self._factors) * c
                result = result + rest * (self._product(powers) - _monomial(powers))
        return result

    def _is_worth_a_variable(self, names: tuple[str, ...]) -> bool:
        if len(names) < 2 or self._powers.isdisjoint(names):
            return False
        exponents = [self._factors[name] for name in names]
        is_concave = min(exponents) > 0 and sum(exponents) <= 1
        return is_concave or max(exponents) < 0 or len(names) > _MOST_FACTORS

    def _product(self, names: tuple[str, ...]) -> Polynomial:
        if len(names) == 1:
            return _monomial(names)
        if names not in self._known:
            half = len(names) // 2
            value = self._product(names[:half]) * self._product(names[half:])
            name = f"{names[0]}*"
            while name in self._taken:
                name += "*"
            self._taken.add(name)
            self.definitions.append(Definition(name, "value", (value,)))
            self._known[names] = _monomial([name])
        return self._known[names]


def _monomial(names: Iterable[str]) -> Polynomial:
    product = as_polynomial(1)
    for name in names:
        product = product * variables([name])[0]
    return product
