"""From a file to a Problem."""

from gddsos._files import StrPath
from hierarchies.problems import formats
from hierarchies.problems.problem import Problem


def read(path: StrPath) -> Problem:
    """Read a problem from a `.pip`, `.lp`, `.mps`, `.nl`, `.gms` (GAMS) or `.json` (POEMA) file.

    The name may end in a further `.gz`. Decimals are exact, and a binary variable becomes
    `x^2 - x == 0` on [0, 1]. An objective variable that is free and defined by one equality is
    replaced by its definition.

    Raises:
        InputError: The file is malformed or is no polynomial problem; the message gives the line,
            the column and the cause.
    """
    return Problem.from_data(formats.read(path))
