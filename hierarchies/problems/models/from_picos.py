"""Reading a PICOS problem: its variables, expressions and constraints."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Any

import cvxopt
import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Ints
from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.complex_arrays import ComplexArray
from hierarchies.problems.models.draft import ConvertedModel, Draft, refusal
from hierarchies.problems.models.picos_epigraphs import check_convex_use, epigraph, is_epigraph
from hierarchies.problems.sources import Dual

_CONIC_REMARK = (
    "as in PICOS, the factors on the greater side of a conic quadratic constraint were taken to be "
    "at least 0: set options.assume_conic = False to allow both signs"
)


def read_picos(model: Any) -> ConvertedModel:
    """The problem. One with no objective minimises 0."""
    reader = _PicosReader(list(model.variables.values()), model.options.assume_conic)
    direction, function = model.objective.normalized
    check_convex_use(function, -1 if direction == "max" else 1)
    objective = reader.array(function)
    for constraint in model.constraints.values():
        shape = (len(constraint.lhs),) if _is_array(constraint) else ()
        with reader.draft.constraint(shape, partial(_assign_dual, constraint)):
            reader.constrain(constraint)
    return reader.draft.finish("maximize" if direction == "max" else "minimize", objective)


class _PicosReader:
    """A reader that turns each PICOS expression into a vector, column by column."""

    def __init__(self, variables: list[Any], assume_conic: bool) -> None:
        self.draft = Draft()
        self._assume_conic = assume_conic
        self.coordinates = {v: _declare(self.draft, v) for v in variables}

    def array(self, expression: Any) -> Array:
        """The entries of an expression."""
        expression = expression.refined
        if is_epigraph(expression):
            return epigraph(self.draft, expression, self.matrix(expression.x))
        for base in type(expression).__mro__:
            if handler := _EXPRESSIONS.get(base.__name__):
                return handler(self, expression)
        raise refusal(f"the PICOS expression {type(expression).__name__}")

    def matrix(self, affine: Any) -> ComplexArray:
        """The entries of a real or complex affine expression, in its shape."""
        parts = ComplexArray(self.array(affine.real), self.array(affine.imag))
        return parts.map(lambda part: part.take(part.labels.reshape(affine.shape, order="F")))

    def row(self, expression: Any) -> Array:
        """The entries as a matrix of one row; if complex, the real and then the imaginary parts."""
        if getattr(expression, "complex", False):
            return self.array(expression.vec.real // expression.vec.imag).grouped()
        return self.array(expression).grouped()

    def constrain(self, c: Any) -> None:
        """Add a constraint to the draft."""
        draft, array = self.draft, self.array
        match type(c).__name__.removesuffix("Constraint"):
            case "ConicQuadratic" if self._assume_conic:
                self._relate(array(c.lhs), c.relation, array(c.rhs))
                for factor in map(array, c.greater.scalar_factors):
                    draft.nonnegative(factor)
                    draft.remark_unless_signed(factor, False, _CONIC_REMARK)
            case "Affine" | "NonconvexQuadratic" | "ConvexQuadratic" | "ConicQuadratic":
                self._relate(array(c.lhs), c.relation, array(c.rhs))
            case "AbsoluteValue":
                scalar, bound = array(c.signedScalar), array(c.upperBound)
                draft.nonnegative(bound - scalar, -1.0)  # PICOS's dual has a sign
                draft.nonnegative(bound + scalar, 1.0)
            case "SOC":
                draft.norms_at_most(self.row(c.ne), array(c.ub))
            case "RSOC":
                first, second = array(c.ub1), array(c.ub2)
                draft.nonnegative(arrays.concatenated([first, second]))
                draft.nonnegative(first * second - self.row(c.ne).squared_norms())
            case "SquaredNorm":
                self._relate(array(c.squaredNorm), "<", array(c.upperBound))
            case "Extremum":
                for piece in c.extremum.expressions:
                    self._relate(array(piece), c.relation, array(c.rhs))
            case "SumExtremes" if c.theSum.k == 1 and not c.theSum.eigenvalues:
                self._relate(array(c.theSum.x), c.relation, array(c.rhs))
            case "SumExtremes":
                self._relate(array(c.theSum), c.relation, array(c.rhs))
            case "ComplexAffine":
                draft.zero(self.matrix(c.lhs - c.rhs).equations())
            case "ComplexLMI":
                draft.semidefinite((self.matrix(c.greater) - self.matrix(c.smaller)).real_form())
            case "VectorNorm" if c.norm.p == math.inf:
                for side in (array(c.norm.x), -array(c.norm.x)):
                    self._relate(side, "<", array(c.rhs))
            case "VectorNorm":
                self._relate(array(c.norm), c.relation, array(c.rhs))
            case "MatrixNorm" | "SpectralNorm" | "NuclearNorm":
                self._relate(array(c.norm), "<", array(c.upperBound))
            case "WeightedSum":
                self._relate(array(c.wsum), c.relation, array(c.rhs))
            case "GeometricMean":
                self._relate(array(c.geoMean), ">", array(c.lowerBound))
            case "PowerTrace":
                self._relate(array(c.power), c.relation, array(c.rhs))
            case "Dummy":
                pass
            case "LMI":
                draft.semidefinite((array(c.greater) - array(c.smaller)).reshape(c.greater.shape))
            case _:
                raise refusal(f"the PICOS constraint {type(c).__name__}")

    def _relate(self, left: Array, relation: str, right: Array) -> None:
        if relation == "=":
            self.draft.zero(left - right, -1.0)  # PICOS's sign is not CVXPY's
        else:
            self.draft.nonnegative(right - left if relation == "<" else left - right, 1.0)


def _is_array(constraint: Any) -> bool:
    return type(constraint).__name__ == "AffineConstraint" and len(constraint.lhs) > 1


def _assign_dual(constraint: Any, dual: Dual) -> None:
    if isinstance(dual, np.ndarray):
        dual = cvxopt.matrix(dual, constraint.size)  # an array with many zeros would become sparse
    with suppress(NotImplementedError):  # PICOS has no place for the dual of some kinds
        constraint.dual = dual


def _affine(reader: _PicosReader, expression: Any) -> Array:
    variables = list(expression.variables)
    matrix, offset = _matrix_form(expression, variables)
    constant = arrays.constant(offset).reshape((len(expression),))
    if not variables:
        return constant
    parts = [reader.coordinates[variable] for variable in variables]
    whole = parts[0] if len(parts) == 1 else arrays.concatenated(parts)
    return arrays.constant(matrix) @ whole + constant


def _quadratic(reader: _PicosReader, expression: Any) -> Array:
    if factors := expression.scalar_factors:
        return arrays.product([reader.array(factor) for factor in factors])
    x = reader.array(expression.x)
    return x @ (arrays.constant(_sparse(expression.Q)) @ x) + reader.array(expression.aff)


def _norm(reader: _PicosReader, norm: Any) -> Array:
    if norm.p == norm.q:
        return reader.draft.norms(reader.row(norm.x), norm.p)
    columns = reader.array(norm.x).reshape(norm.x.shape[::-1])
    return reader.draft.norms(reader.draft.norms(columns, norm.p).grouped(), norm.q)


def _power(reader: _PicosReader, power: Any) -> Array:
    if power.n > 1:
        raise refusal("the PICOS expression PowerTrace of a matrix")
    value = reader.draft.stated_power(reader.array(power.x), Fraction(power.num, power.den))
    return value if power.m is None else value * reader.array(power.m)


def _extreme_entry(reader: _PicosReader, total: Any) -> Array:
    return (reader.draft.maxima if total.largest else reader.draft.minima)(reader.row(total.x))


def _pieces(reader: _PicosReader, expression: Any) -> Array:
    return arrays.concatenated([reader.array(e) for e in expression.expressions]).grouped()


_EXPRESSIONS: dict[str, Callable[[_PicosReader, Any], Array]] = {
    "AffineExpression": _affine,
    "SquaredNorm": lambda reader, e: reader.row(e.fullroot).squared_norms(),
    "QuadraticExpression": _quadratic,
    "Norm": _norm,
    "PowerTrace": _power,
    "SumExtremes": _extreme_entry,
    "MaximumConvex": lambda reader, e: reader.draft.maxima(_pieces(reader, e)),
    "MinimumConcave": lambda reader, e: reader.draft.minima(_pieces(reader, e)),
    "WeightedSum": lambda reader, e: _pieces(reader, e) @ reader.array(e.weights),
    "GeometricMean": lambda reader, e: reader.draft.geometric_means(
        reader.row(e.x), [Fraction(1, len(e.x))] * len(e.x)
    ),
}


def _sparse(matrix: Any) -> Any:
    """A sparse matrix of CVXOPT's as one of SciPy's."""
    rows, columns = (np.array(side, dtype=np.int64).ravel() for side in (matrix.I, matrix.J))
    return sparse.coo_array((np.array(matrix.V).ravel(), (rows, columns)), matrix.size)


def _matrix_form(expression: Any, variables: list[Any]) -> tuple[Any, Floats]:
    """A and b of `A z + b`, where z is the coordinates of the variables, one after the other."""
    if not variables:
        return None, np.ravel(expression.np, order="F")
    offsets = dict(zip(variables, accumulate((v.dim for v in variables), initial=0), strict=False))
    matrix, offset = expression.sparse_matrix_form(offsets, dense_b=True)
    return _sparse(matrix), np.array(offset)


def _declare(draft: Draft, variable: Any) -> Array:
    """PICOS's coordinates of a variable, in terms of its entries.

    They differ off the diagonal of a symmetric matrix, where an entry is its coordinate times a
    float near 1/sqrt(2).
    """
    kind = type(variable).__name__
    layout = sparse.csc_array(_matrix_form(variable, [variable])[0])
    last = layout.indptr[1:] - 1
    scales = layout.data[last].real + layout.data[last].imag  # one of the two is zero
    parts = np.where(layout.data[last].imag, ".imag", ".real") if variable.complex else None
    height, width = variable.shape
    lower, upper = variable.bound_dicts
    numbers = np.zeros(variable.dim, dtype=np.int64)
    for k, entry in enumerate(layout.indices[last].tolist()):
        index = (entry % height, entry // height) if width > 1 else (entry,) if height > 1 else ()
        ends = (0, 1) if kind == "BinaryVariable" else (-math.inf, math.inf)
        low, high = lower.get(k, ends[0]) * scales[k], upper.get(k, ends[1]) * scales[k]
        if scales[k] < 0:
            low, high = high, low
        stem = variable.name if parts is None else f"{variable.name}{parts[k]}"
        numbers[k] = draft.declare(stem, index, low, high, kind == "IntegerVariable")
    if kind == "BinaryVariable":
        draft.make_binary(numbers)
    draft.setters.append(partial(_assign, variable, numbers, scales))
    draft.getters.append(partial(_present, variable, numbers, scales))
    return draft.quotient(arrays.variables(numbers), arrays.constant(scales))


def _present(variable: Any, numbers: Ints, scales: Floats) -> tuple[Ints, Floats | None]:
    return numbers, np.ravel(variable.internal_value) * scales if variable.valued else None


def _assign(variable: Any, numbers: Ints, scales: Floats, values: Floats | None) -> None:
    variable.internal_value = None if values is None else values[numbers] / scales
