"""Certificate families: which products of inequalities get a multiplier.

A family is a module with two functions. `degrees[k]` is the degree of factor k + 1, and `opposite`
lists the pairs of factors that are the two sides of one variable.

- `products(degrees, opposite, most)`: the products of degree at most `most`, the empty one
  included, as sorted rows of factor numbers padded in front with zeros.
- `counts(degrees, opposite, most)`: how many of those have each degree, without listing them.
"""

from types import ModuleType

from gddsos.errors import InputError
from hierarchies.levels.families import putinar, schmudgen

_FAMILIES = {"schmudgen": schmudgen, "putinar": putinar}


def family_named(name: str) -> ModuleType:
    """The family's module."""
    key = str(name).lower().replace("ü", "u")
    if key not in _FAMILIES:
        raise InputError(f"family must be one of {', '.join(_FAMILIES)}, not {name!r}")
    return _FAMILIES[key]


def family_name(family: ModuleType) -> str:
    """The reverse."""
    return family.__name__.rpartition(".")[2]
