"""Vectors of expressions in the two modelling libraries, behind the same few methods."""

import itertools
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats, Sparse
from gddsos._extras import require
from gddsos.errors import InputError

Term = tuple[Sparse, Any]  # a matrix, and the vector of expressions that it multiplies


class Cvxpy:
    """CVXPY's expressions."""

    name = "cvxpy"
    can_copy = True

    def __init__(self) -> None:
        import cvxpy

        self.module = cvxpy

    def __reduce__(self) -> tuple[Any, ...]:
        return Cvxpy, ()

    def variable(self, size: int) -> Any:
        """A new vector of decision variables."""
        return self.module.Variable(size)

    def vector(self, expression: Any) -> Any:
        """A real, affine expression, flattened in row-major order."""
        if not isinstance(expression, self.module.Expression):
            raise InputError(f"expected a CVXPY expression, not {type(expression).__name__}")
        if not expression.is_affine() or expression.is_complex():
            raise InputError(
                f"the coefficient {expression} is not real and affine in the decision variables"
            )
        return expression if expression.ndim == 1 else expression.flatten(order="C")

    def size(self, vector: Any) -> int:
        """The length of a vector."""
        return int(vector.size)

    def is_constant(self, vector: Any) -> bool:
        """Whether it holds no decision variable; it may hold Parameters."""
        return bool(vector.is_constant())

    def value(self, vector: Any) -> Floats | None:
        """Its value, or None before a solve."""
        return None if vector.value is None else np.asarray(vector.value, dtype=np.float64).ravel()

    def linear(self, terms: Sequence[Term], offset: Floats) -> Any:
        """`offset + sum(matrix @ vector)`."""
        if len(terms) > 4:
            terms = [
                (sparse.hstack([m for m, _ in terms]), self.module.hstack([v for _, v in terms]))
            ]
        parts = [
            self.module.Constant(sparse.csc_array(matrix)) @ vector for matrix, vector in terms
        ]
        if offset.any() or not parts:
            parts.append(self.module.Constant(offset))
        return sum(parts[1:], parts[0])


class Picos:
    """PICOS's expressions."""

    name = "picos"
    can_copy = False
    _numbers = itertools.count(1)  # PICOS wants each variable's name to be unique

    def __init__(self) -> None:
        self.module = require("picos", "picos")

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "PICOS cannot pickle or copy its variables: keep the solved polynomial or the "
            "certificate, or write the model in CVXPY"
        )

    def variable(self, size: int) -> Any:
        """A new vector of decision variables."""
        return self.module.RealVariable(f"gddsos_{next(self._numbers)}", size)

    def vector(self, expression: Any) -> Any:
        """A real, affine expression, flattened in row-major order."""
        expression = getattr(expression, "refined", expression)
        if not isinstance(expression, self.module.expressions.AffineExpression):
            raise InputError(
                f"the coefficient {expression!r} is not real and affine in the decision variables"
            )
        return expression if expression.shape[1] == 1 else expression.T.vec

    def size(self, vector: Any) -> int:
        """The length of a vector."""
        return len(vector)

    def is_constant(self, vector: Any) -> bool:
        """Whether it holds no decision variable."""
        return bool(vector.constant)

    def value(self, vector: Any) -> Floats | None:
        """Its value, or None before a solve."""
        return np.array(vector.value_as_matrix).ravel() if vector.valued else None

    def linear(self, terms: Sequence[Term], offset: Floats) -> Any:
        """`offset + sum(matrix @ vector)`."""
        import cvxopt

        # PICOS's own product of a matrix and a vector takes time in proportion to rows x columns.
        parts: dict[Any, Any] = {}
        for matrix, vector in terms:
            variables = list(vector.variables)
            starts = np.cumsum([0, *(variable.dim for variable in variables)]).tolist()
            if not variables:
                offset = offset + matrix @ self.value(vector)
                continue
            inner, shift = vector.scipy_sparse_matrix_form(
                dict(zip(variables, starts, strict=False)), dense_b=True
            )
            offset, product = offset + matrix @ shift, sparse.csc_array(matrix @ inner)
            for variable, start in zip(variables, starts, strict=False):
                block = product[:, start : start + variable.dim]
                parts[variable] = parts[variable] + block if variable in parts else block
        coefficients: dict[Any, Any] = {(): cvxopt.matrix(np.ascontiguousarray(offset))}
        for variable, block in parts.items():
            entries = block.sorted_indices().tocoo()
            places = entries.row.tolist(), entries.col.tolist()
            coefficients[variable,] = cvxopt.spmatrix(entries.data.tolist(), *places, block.shape)
        return self.module.expressions.AffineExpression("affine", (len(offset), 1), coefficients)


Host = Cvxpy | Picos


def host_named(name: str) -> Host:
    """The host for `backend=`."""
    hosts: dict[str, type[Host]] = {"cvxpy": Cvxpy, "picos": Picos}
    if str(name).lower() not in hosts:
        raise InputError(f"backend must be 'cvxpy' or 'picos', not {name!r}")
    return hosts[name.lower()]()


def split_columns(host: Host, matrix: Sparse, vectors: Sequence[Any]) -> tuple[list[Term], Floats]:
    """A matrix over 1 and some vectors, as the arguments of `host.linear`."""
    matrix, start, terms = matrix.tocsc(), 1, []
    for vector in vectors:
        stop = start + host.size(vector)
        if matrix.indptr[stop] > matrix.indptr[start]:
            terms.append((matrix[:, start:stop], vector))
        start = stop
    return terms, matrix[:, :1].toarray().ravel()
