"""Long products of real powers, as trees of products of two.

A linear relaxation of one monomial grows fourfold with each factor, and that of a tree by one row.
"""

from collections.abc import Iterable, Sequence

from gddsos.polynomials.polynomial import Polynomial, as_polynomial, variables
from hierarchies.problems.data import Definition

_MOST_FACTORS = 3  # real powers that stay together in one monomial


class Products:
    """Gives each long product of real powers a variable.

    Attributes:
        definitions: The given ones, with the new ones before their first use.
    """

    def __init__(self, definitions: Sequence[Definition], taken: Iterable[str]) -> None:
        self._powers = {each.name for each in definitions if each.kind == "power"}
        self._taken = {*taken, *(each.name for each in definitions)}
        self._known: dict[tuple[str, ...], Polynomial] = {}
        self.definitions: list[Definition] = []
        for each in definitions:
            arguments = tuple(map(self.shortened, each.arguments))
            self.definitions.append(each._replace(arguments=arguments))

    def shortened(self, p: Polynomial) -> Polynomial:
        """The polynomial with a variable for each long product."""
        if len(self._powers) <= _MOST_FACTORS or p.degree <= _MOST_FACTORS:
            return p
        result = p
        for key, c in p.terms.by_monomial().items():
            names = [p.variables[j] for j in key]
            powers = tuple(name for name in names if name in self._powers)
            if len(powers) > _MOST_FACTORS:
                rest = _monomial(name for name in names if name not in self._powers) * c
                result = result + rest * (self._product(powers) - _monomial(powers))
        return result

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
