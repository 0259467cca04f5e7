"""Reading a CVXPY problem: its variables, expressions and constraints."""

from __future__ import annotations

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.cvxpy_atoms import ATOMS, kind, value_of
from hierarchies.problems.models.cvxpy_complex import ComplexReader
from hierarchies.problems.models.cvxpy_epigraphs import EPIGRAPHS, check_convex_use, epigraph
from hierarchies.problems.models.draft import ConvertedModel, Draft, refusal
from hierarchies.problems.sources import Dual

# The atoms that are a largest (1) or a least (-1) of several operands.
_EXTREMES = {"abs": 1, "norm_inf": 1, "max": 1, "maximum": 1, "min": -1, "minimum": -1}


def read_cvxpy(model: cp.Problem, as_in_version_2: bool = False) -> ConvertedModel:
    """The problem, with its parameters at their present values."""
    check_convex_use(model)
    reader = _CvxpyReader(model.variables())
    reader.draft.is_as_in_version_2 = as_in_version_2
    objective = reader.array(model.objective.expr)
    for constraint in model.constraints:
        with reader.draft.constraint(constraint.shape, partial(_assign_dual, constraint)):
            reader.constrain(constraint)
    sense = "maximize" if isinstance(model.objective, cp.Maximize) else "minimize"
    return reader.draft.finish(sense, objective)


class _CvxpyReader:
    """A reader that turns CVXPY's expressions into arrays of polynomials, within one draft."""

    def __init__(self, variables: list[cp.Variable]) -> None:
        self.draft = Draft()
        self._complex = ComplexReader(self.draft, self.array)
        self._variables: dict[int, Array] = {}
        for variable in variables:
            if variable.is_complex():
                self._complex.declare(variable)
            else:
                self._variables[variable.id] = arrays.variables(_declare(self.draft, variable))
        self._known: dict[
            int, tuple[Any, Array]
        ] = {}  # holding the expression keeps its id its own

    def array(self, expression: Any) -> Array:
        """The entries of an expression. One that is shared is read once."""
        if id(expression) not in self._known:
            self._known[id(expression)] = expression, self._read(expression)
        return self._known[id(expression)][1]

    def _read(self, expression: Any) -> Array:
        if self._complex.is_complex(expression):
            return self._complex.real_array(expression)
        if isinstance(expression, cp.Variable):
            return self._variables[expression.id]
        is_squared_norm = _is_square(expression) and _is_euclidean(expression.args[0])
        if is_squared_norm and not self.draft.is_as_in_version_2:
            return self._squared(expression.args[0])
        if kind(expression) in EPIGRAPHS and expression.variables():
            return epigraph(self.draft, expression, self._complex.array(expression.args[0]))
        if self._complex.takes_complex(expression):
            return self._complex.array(expression).real
        if kind(expression) == "Sum" and _is_square(square := expression.args[0]):
            [base] = square.args
            if not _is_euclidean(base):
                sums = self.array(base).grouped(expression.axis).squared_norms()
                return sums.reshape(expression.shape)
        if handler := ATOMS.get(kind(expression)):
            args = [self.array(arg) for arg in expression.args]
            if not expression.size:
                return arrays.constant(np.zeros(expression.shape))
            return handler(self.draft, expression, args).reshape(expression.shape)
        if expression.variables():
            raise refusal(f"the CVXPY atom {kind(expression)}")
        return arrays.constant(value_of(expression)).reshape(expression.shape)

    def constrain(self, constraint: Any) -> None:
        """Add a constraint to the draft."""
        args = constraint.args
        match kind(constraint):
            case "Equality" | "Zero" if self._complex.takes_complex(constraint):
                self.draft.zero(self._complex.array(constraint.expr).equations())
            case "Inequality":
                self._compare(*args)
            case "NonNeg":
                self._sum_at_most([(-1, args[0])], arrays.constant(0))
            case "NonPos":
                self._sum_at_most([(1, args[0])], arrays.constant(0))
            case "Equality":
                self._equate(*args)
            case "Zero":
                self.draft.zero(self.array(args[0]), 1.0)
            case "SOC":
                bound, vectors = map(self.array, args)
                axis = constraint.axis if len(vectors.shape) > 1 else None
                self.draft.norms_at_most(vectors.grouped(axis), bound.reshape((bound.size,)))
            case "FiniteSet":
                entries, allowed = map(self.array, args)
                differences = entries.reshape((entries.size, 1)) - allowed.grouped()
                self.draft.zero(differences.row_products())
            case "PSD":
                self.draft.semidefinite(self._complex.array(args[0]).real_form())
            case other:
                raise refusal(f"the CVXPY constraint {other}")

    def _compare(self, small: Any, large: Any) -> None:
        """An inequality, but for the entries that an infinite side leaves free."""
        for sign, side, limit in ((1, small, large), (-1, large, small)):
            ends = value_of(limit) if isinstance(limit, cp.Constant | cp.Parameter) else 0
            if not sparse.issparse(ends) and np.any(is_free := ends == sign * np.inf):
                slack = arrays.constant(np.where(is_free, 0, ends)) - self.array(side)
                is_kept = ~np.broadcast_to(is_free, slack.shape)
                slack, entries = slack.take(slack.labels[is_kept]), np.flatnonzero(is_kept)
                self.draft.nonnegative(slack if sign > 0 else -slack, 1.0, entries)
                return
        self._sum_at_most([(1, small), (-1, large)], arrays.constant(0))

    def _equate(self, left: Any, right: Any) -> None:
        for sign, norm, other in ((1, left, right), (-1, right, left)):
            if _is_euclidean(norm):
                length = self.array(other)
                self.draft.nonnegative(length)
                self.draft.zero(self._squared(norm) - length**2, partial(_twice, sign, norm))
                return
        self.draft.zero(self.array(left) - self.array(right), 1.0)

    def _squared(self, norm: Any) -> Array:
        if kind(norm) == "abs" or self._complex.takes_complex(norm):
            squares = self._complex.array(norm.args[0]).squared_moduli()
            axis = () if kind(norm) == "abs" else norm.axis
            return squares.grouped(axis).row_sums().reshape(norm.shape)
        return self.array(norm.args[0]).grouped(norm.axis).squared_norms().reshape(norm.shape)

    def _sum_at_most(self, terms: list[tuple[int, Any]], bound: Array) -> None:
        """Bound a sum of signed expressions. One norm or extreme in it needs no new variable."""
        terms = [each for term in terms for each in _summands(*term)]
        special = [
            k
            for k, (sign, e) in enumerate(terms)
            if (_EXTREMES.get(kind(e)) == sign and all(map(self._has_real_entries, e.args)))
            or _is_euclidean(e)
        ]
        chosen = terms.pop(special[0]) if special else None
        rest = [-self.array(e) if sign > 0 else self.array(e) for sign, e in terms]
        bound = arrays.total([bound, *rest])
        if chosen is None:
            self.draft.nonnegative(bound, 1.0)
        elif _is_euclidean(chosen[1]):
            self._norm_at_most(*chosen, bound)
        else:
            self._operands_at_most(*chosen, bound)

    def _has_real_entries(self, expression: Any) -> bool:
        return bool(expression.size) and not self._complex.is_complex(expression)

    def _norm_at_most(self, sign: int, norm: Any, bound: Array) -> None:
        if sign > 0:
            self.draft.nonnegative(bound, 1.0)
            self.draft.nonnegative(bound**2 - self._squared(norm), partial(_twice, 1, norm))
        elif bound.is_constant and max(bound.constants()) <= 0:
            self.draft.nonnegative(self._squared(norm) - bound**2, partial(_twice, 1, norm))
        else:
            self.draft.nonnegative(bound + self.array(norm), 1.0)

    def _operands_at_most(self, sign: int, atom: Any, bound: Array) -> None:
        signs = (1, -1) if kind(atom) in ("abs", "norm_inf") else (sign,)
        if kind(atom) in ("abs", "maximum", "minimum"):
            for operand in atom.args:
                for each in signs:
                    self._sum_at_most([(each, operand)], bound)
            return
        operands = self.array(atom.args[0]).grouped(atom.axis)
        operands = operands.reshape((*atom.shape, operands.shape[1]))
        bound = bound.reshape((*bound.shape, 1))
        entries = self.draft.entries()[..., None]
        for each in signs:
            self.draft.nonnegative(bound - operands if each > 0 else bound + operands, 1.0, entries)


def _twice(sign: int, norm: Any) -> Floats:
    """The rate at which the square of a norm grows with the norm, times a sign."""
    return 2.0 * sign * np.asarray(norm.value, dtype=float)


def _assign_dual(constraint: Any, dual: Dual) -> None:
    for variable in constraint.dual_variables:
        variable.save_value(None if dual is None else np.array(dual)[()])


def _is_euclidean(expression: Any) -> bool:
    if kind(expression) == "abs":
        return bool(expression.args[0].is_complex())
    return kind(expression) == "Pnorm" and expression.p == 2


def _is_square(expression: Any) -> bool:
    return kind(expression) == "Power" and bool(value_of(expression.p) == 2)


def _summands(sign: int, expression: Any) -> list[tuple[int, Any]]:
    if kind(expression) == "NegExpression":
        return _summands(-sign, expression.args[0])
    if kind(expression) == "AddExpression":
        return [term for arg in expression.args for term in _summands(sign, arg)]
    return [(sign, expression)]


def _declare(draft: Draft, variable: Any) -> Ints:
    """The variable number of each entry, or 0 for an entry that is always zero."""
    attributes, shape = variable.attributes, variable.shape
    is_symmetric = attributes["symmetric"] or attributes["PSD"] or attributes["NSD"]
    is_binary, is_integer = (_mask(shape, i) for i in (variable.boolean_idx, variable.integer_idx))
    is_free = np.ones(shape, dtype=bool)
    if attributes["diag"]:
        is_free = np.eye(shape[0], dtype=bool)
    elif variable.sparse_idx is not None:
        is_free = _mask(shape, variable.sparse_idx)
    low, high = _bounds(variable)
    low, high = (
        np.where(is_binary, low.clip(min=0), low),
        np.where(is_binary, high.clip(max=1), high),
    )
    if is_symmetric:
        is_free, is_integer = np.triu(is_free), is_integer | is_integer.swapaxes(-1, -2)
        low, high = np.maximum(low, low.swapaxes(-1, -2)), np.minimum(high, high.swapaxes(-1, -2))
    numbers = np.zeros(shape, dtype=np.int64)
    for at in map(tuple, np.argwhere(is_free).tolist()):
        numbers[at] = draft.declare(variable.name(), at, low[at], high[at], is_integer[at])
    if is_symmetric:
        numbers = np.maximum(numbers, numbers.swapaxes(-1, -2))
    if attributes["PSD"] or attributes["NSD"]:
        entries = arrays.variables(numbers)
        draft.semidefinite(entries if attributes["PSD"] else -entries)
    if is_binary.any():
        draft.make_binary(numbers[is_binary])
    draft.setters.append(partial(_assign, variable, numbers))
    draft.getters.append(partial(_present, variable, numbers))
    return numbers


def _present(variable: Any, numbers: Ints) -> tuple[Ints, Floats | None]:
    value = variable.value if variable.sparse_idx is None else variable.value_sparse
    return numbers, value.toarray() if sparse.issparse(value) else value


def _assign(variable: Any, numbers: Ints, values: Floats | None) -> None:
    variable.save_value(None if values is None else np.asarray(values[numbers]))


def _mask(shape: tuple[int, ...], coordinates: Any) -> Any:
    mask = np.zeros(shape or (1,), dtype=bool)
    if len(coordinates):
        mask[tuple(coordinates)] = True
    return mask.reshape(shape)


def _bounds(variable: Any) -> tuple[Floats, Floats]:
    sides = []
    for side, missing in zip(variable.bounds or (None, None), (-np.inf, np.inf), strict=True):
        value: Any = missing if side is None else side
        if isinstance(value, cp.Expression):
            value = value_of(value)
        dense = value.toarray() if sparse.issparse(value) else value
        sides.append(np.broadcast_to(np.asarray(dense, dtype=float), variable.shape))
    low, high = sides
    if variable.attributes["nonneg"] or variable.attributes["pos"]:
        low = low.clip(min=0)
    if variable.attributes["nonpos"] or variable.attributes["neg"]:
        high = high.clip(max=0)
    return low, high
