"""The steps of a proof, as the JSON file holds them: a constructor for each rule that is in use.

docs/format.md says what each means. `writer.IdentityWriter` writes identities that have terms.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker.algebra import End, Monomial, is_finite
from gddsos.certificates.checker.reading import MAX_DIGITS
from gddsos.errors import TooLargeError

Step = dict[str, Any]
Exact = int | float | Fraction  # a float stands for its exact value
Coefficients = Mapping[Monomial, int | Fraction]
By = str | Sequence[Any]  # "goal", or a constraint as its kind and its number

_TOO_LONG = 10 ** (MAX_DIGITS - 1)  # one place is for the sign


def number_text(value: Exact) -> str:
    """A number as certificates hold it.

    Raises:
        TooLargeError: The checker would not read so many digits.
    """
    if isinstance(value, float):
        value = Fraction(value)
    if abs(value.numerator) >= _TOO_LONG or value.denominator >= _TOO_LONG:
        raise TooLargeError(
            f"the proof needs a number of over {MAX_DIGITS:,} digits, which a certificate cannot "
            "hold: scale the variables and the coefficients towards 1"
        )
    return str(value)


def listed(p: Coefficients) -> list[Any]:
    """A polynomial as certificates hold it."""
    return [[number_text(c), list(key)] for key, c in p.items() if c]


def split(j: int, at: Exact) -> Step:
    """The parts x_j <= at and x_j >= at."""
    return {"rule": "split", "variable": j, "at": number_text(at)}


def widen(intervals: Iterable[tuple[int, End, End]]) -> Step:
    """A larger box, by (variable, low, high). A missing end is infinite."""
    box = [[j, *(number_text(e) if is_finite(e) else None for e in ends)] for j, *ends in intervals]
    return {"rule": "widen", "box": box}


def forget() -> Step:
    """The box with no constraints."""
    return {"rule": "forget"}


def interval(by: By) -> Step:
    """Interval arithmetic settles the box."""
    return {"rule": "interval", "by": _by(by)}


def cut(j: int, side: str, value: Exact, by: By) -> Step:
    """Interval arithmetic moves a side in."""
    return {"rule": "cut", **_move(j, side, value), "by": _by(by)}


def derive(j: int, side: str, value: Exact, proof: list[Step]) -> Step:
    """A proof of its own moves a side in."""
    return {"rule": "derive", **_move(j, side, value), "proof": proof}


def cap(j: int, side: str, value: Exact) -> Step:
    """A side moves in, as nothing is gained beyond it."""
    return {"rule": "cap", **_move(j, side, value)}


def binary(j: int, equality: int) -> Step:
    """The slices x_j = 0 and x_j = 1."""
    return {"rule": "binary", "variable": j, "equality": equality}


def integer(j: int, equality: int | None = None) -> Step:
    """The ends of an integer variable move in to integers; a binary one names its equality."""
    return {"rule": "integer", "variable": j} | ({} if equality is None else {"equality": equality})


def unused(j: int, at: Exact) -> Step:
    """A variable that occurs nowhere is fixed."""
    return {"rule": "unused", "variable": j, "at": number_text(at)}


def face(lower: list[int], upper: list[int]) -> Step:
    """Variables in which the goal is monotone are fixed at an end."""
    return {"rule": "face", "lower": lower, "upper": upper}


def ends(j: int) -> Step:
    """Both faces of a variable in which the goal is concave."""
    return {"rule": "ends", "variable": j}


def identity(goal: bool = True) -> Step:
    """An identity with no terms, whose remainder is the goal itself."""
    return {"rule": "identity", "goal": goal}


def line(power: int, a: Exact, b: Exact, c: Exact) -> Step:
    """An identity whose one term is a line a*x + b*y + c that is >= 0 on the graph of a power."""
    return identity() | {"lines": [[["power", power], *map(number_text, (a, b, c))]]}


def meet(identities: list[Step]) -> Step:
    """What one or more identities all keep of a box."""
    return identities[0] if len(identities) == 1 else {"rule": "meet", "steps": identities}


def lattice(slack: Exact) -> Step:
    """The goal rises by less than any negative value that it can take."""
    return {"rule": "lattice", "slack": number_text(slack)}


def semidefinite(cuts: Iterable[dict[str, Any]]) -> Step:
    """Inequalities take the place of the matrices."""
    return {"rule": "semidefinite", "cuts": list(cuts)}


def drop(inequalities: list[int], equalities: list[int]) -> Step:
    """These constraints go."""
    return {"rule": "drop", "inequalities": inequalities, "equalities": equalities}


def assume(inequality: Coefficients) -> Step:
    """An inequality that holds wherever the goal is negative."""
    return {"rule": "assume", "inequality": listed(inequality)}


def reduce(equalities: list[int]) -> Step:
    """Powers of binary variables, and fixed variables, go."""
    return {"rule": "reduce", "equalities": equalities}


def substitute(j: int, by: By) -> Step:
    """A constraint gives the value of x_j."""
    return {"rule": "substitute", "variable": j, "by": _by(by)}


def compact(variables: list[int]) -> Step:
    """Half-lines become [0, 1]."""
    return {"rule": "compact", "variables": variables}


def divide(terms: Coefficients, squares: Iterable[tuple[Exact, Coefficients]], power: int) -> Step:
    """The goal is multiplied by a power of `terms` plus the weighted squares."""
    written = [[number_text(weight), listed(root)] for weight, root in squares]
    return {"rule": "divide", "terms": listed(terms), "squares": written, "power": power}


def tighten(constant: Exact) -> Step:
    """The constant term of the goal falls to this."""
    return {"rule": "tighten", "constant": number_text(constant)}


def charts(variables: list[int], radius: Exact) -> Step:
    """A box, and a compact chart beyond each missing side."""
    return {"rule": "charts", "variables": variables, "radius": number_text(radius)}


def lemma(inequality: Coefficients, proof: list[Step]) -> Step:
    """A proof of its own gives a new inequality."""
    return {"rule": "lemma", "inequality": listed(inequality), "proof": proof}


def rewrite(less: Coefficients, proof: list[Step]) -> Step:
    """The goal falls by a polynomial that a proof of its own shows to be nonnegative."""
    return {"rule": "rewrite", "less": listed(less), "proof": proof}


def cases(inequality: Coefficients) -> Step:
    """The parts where a polynomial is >= 0 and <= 0."""
    return {"rule": "cases", "inequality": listed(inequality)}


def multiply(by: Coefficients) -> Step:
    """As `cases`, with the goal times the polynomial where that is positive."""
    return {"rule": "multiply", "by": listed(by)}


def define(values: Iterable[Coefficients]) -> Step:
    """New variables, each with the equality that gives it its value."""
    return {"rule": "define", "values": list(map(listed, values))}


def symmetry(permutations: list[list[int]], j: int) -> Step:
    """Without loss of generality, x_j is the largest of its orbit."""
    return {"rule": "symmetry", "permutations": permutations, "variable": j}


def differences(variables: list[int]) -> Step:
    """Each order of the variables, in their differences."""
    return {"rule": "differences", "variables": variables}


def coordinates(
    variables: list[int], inequalities: list[int], images: Iterable[Coefficients], power: int
) -> Step:
    """Linear inequalities become powers of the variables, and `images` are the old variables."""
    change = {"variables": variables, "inequalities": inequalities}
    return {"rule": "coordinates", **change, "images": list(map(listed, images)), "power": power}


def _move(j: int, side: str, value: Exact) -> Step:
    return {"variable": j, "side": side, "value": number_text(value)}


def _by(by: By) -> Any:
    return by if isinstance(by, str) else list(by)
