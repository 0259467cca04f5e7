"""The CVXPY atoms that are read as epigraphs, and the test that a model uses them convexly."""

from typing import Any

import cvxpy as cp

from hierarchies.problems.models import arrays, epigraphs
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.complex_arrays import ComplexArray
from hierarchies.problems.models.cvxpy_atoms import LINEAR, kind, value_of
from hierarchies.problems.models.draft import Draft

# With the names under which a user knows them.
EPIGRAPHS = {
    "sum_largest": "sum_largest or sum_smallest",
    "lambda_max": "lambda_max or lambda_min",
    "lambda_sum_largest": "lambda_sum_largest or lambda_sum_smallest",
    "sigma_max": "the spectral norm",
    "normNuc": "the nuclear norm",
}

_SMALL, _LARGE, _EITHER = 1, -1, 0  # which values of an expression are better
# What CVXPY says of these atoms' monotonicity holds on the whole line. Of the others it holds
# where the argument is not negative.
_MONOTONE = (
    *LINEAR,
    *("MulExpression", "multiply", "kron", "conv", "convolve", "real"),
    *("max", "min", "maximum", "minimum", "cummax", "sum_largest"),
)


def epigraph(draft: Draft, atom: Any, argument: ComplexArray) -> Array:
    """What stands for one of these atoms."""
    if kind(atom) == "sum_largest":
        rows = argument.real.grouped(getattr(atom, "axis", None))
        values = [epigraphs.sum_largest(draft, rows.take(row), atom.k) for row in rows.labels]
    else:
        stack = argument.real.labels.reshape(-1, *(1, 1, *argument.real.shape)[-2:])
        matrices = (ComplexArray(argument.real.take(at), argument.imag.take(at)) for at in stack)
        values = [_of_matrix(draft, atom, matrix) for matrix in matrices]
    value = arrays.concatenated(values).reshape(atom.shape)
    if atom.is_nonpos():  # `check_convex_use` relies on the signs that CVXPY knows
        draft.nonnegative(-value)
    return value


def check_convex_use(model: Any) -> None:
    """Raise an InputError unless a smaller value of each of these atoms is never worse."""
    waiting = [
        (model.objective.expr, _LARGE if isinstance(model.objective, cp.Maximize) else _SMALL)
    ]
    for constraint in model.constraints:
        sides = {"Inequality": (_SMALL, _LARGE), "NonNeg": (_LARGE,), "NonPos": (_SMALL,)}
        wishes = sides.get(kind(constraint), (_EITHER,) * len(constraint.args))
        waiting += zip(constraint.args, wishes, strict=True)
    seen = set()
    holders: dict[int, bool] = {}
    while waiting:
        expression, wish = waiting.pop()
        if (id(expression), wish) in seen or not _holds_epigraph(expression, holders):
            continue
        seen.add((id(expression), wish))
        if kind(expression) in EPIGRAPHS and wish != _SMALL:
            raise epigraphs.nonconvex_use(EPIGRAPHS[kind(expression)])
        waiting += [(arg, _passed_on(wish, expression, k)) for k, arg in enumerate(expression.args)]


def _of_matrix(draft: Draft, atom: Any, matrix: ComplexArray) -> Array:
    if kind(atom) == "sigma_max":
        return epigraphs.spectral_norm(draft, matrix)
    if kind(atom) == "normNuc":
        return epigraphs.nuclear_norm(draft, matrix)
    return epigraphs.sum_largest_eigenvalues(draft, matrix, getattr(atom, "k", 1))


def _holds_epigraph(expression: Any, known: dict[int, bool]) -> bool:
    if id(expression) not in known:
        if kind(expression) in EPIGRAPHS:
            known[id(expression)] = bool(expression.variables())
        else:
            known[id(expression)] = any(_holds_epigraph(arg, known) for arg in expression.args)
    return known[id(expression)]


def _passed_on(wish: int, atom: Any, k: int) -> int:
    """Which values of the argument k are better, given those of the atom."""
    passed = wish if atom.is_incr(k) else -wish if atom.is_decr(k) else _EITHER
    is_numerator = kind(atom) == "DivExpression" and k == 0
    if kind(atom) in _MONOTONE or is_numerator or atom.args[k].is_nonneg():
        return passed
    # What stands for the argument is then no larger, so if it is in the domain, the argument is.
    return passed if passed == _LARGE and _excludes_negatives(atom, k) else _EITHER


def _excludes_negatives(atom: Any, k: int) -> bool:
    if kind(atom) == "Power":
        exponent = float(value_of(atom.p))
        return exponent < 0 or not exponent.is_integer()
    return (kind(atom), k) in (("GeoMean", 0), ("quad_over_lin", 1))
