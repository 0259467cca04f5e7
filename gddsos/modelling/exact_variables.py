"""Affine polynomials in terms of the host's own variables, entry by entry.

Expressions such as `t`, `2 * t` and `P[0, 1]` overlap, so they cannot be rounded one by one.
"""

from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from gddsos.conic.hosts import Host
from gddsos.errors import InputError
from gddsos.modelling.affine_terms import AffineTerms
from gddsos.modelling.array_terms import VariableBlock
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms

Key = tuple[int, int]  # a variable's id and a place in it
Linear = dict[Key | None, Fraction]  # None has the constant
Values = dict[Key, Fraction]
Parts = dict[Key | None, Polynomial]  # what each entry multiplies; None has the known part


class Entries:
    """The scalar decision variables that were met.

    Attributes:
        solved: The solver's value of each.
        names: What to call each.
    """

    def __init__(self) -> None:
        self.solved: dict[Key, float] = {}
        self.names: dict[Key, str] = {}

    def parts(self, p: AffineTerms) -> Parts:
        """p as a known polynomial plus one for each entry."""
        sums: dict[Key | None, dict[tuple[int, ...], Fraction]]
        sums = defaultdict(lambda: defaultdict(Fraction))
        sums[None].update(p.known.terms.by_monomial())
        for terms in p.unknown.for_solver().by_block():
            assert p.host is not None
            forms, keys = self._forms(terms.blocks[0], p.host), monomials.as_tuples(terms.rows)
            for key, j, c in zip(keys, terms.columns - 1, terms.numerators, strict=True):
                for entry, weight in forms[j].items():
                    sums[entry][key] += weight * Fraction(c, terms.denominator)
        return {u: Polynomial(Terms.from_monomials(p.variables, own)) for u, own in sums.items()}

    def _forms(self, block: VariableBlock, host: Host) -> list[Linear]:
        if block.value(host) is None:
            raise InputError("make_exact needs a solution: solve the model first")
        if block.factors:
            fixed, place, free = block.factors
            factor = self._forms(fixed, host)[place][None]
            return [{u: factor * c for u, c in form.items()} for form in self._forms(free, host)]
        if host.name == "cvxpy":
            return self._cvxpy_forms(block.vector, host)
        return self._picos_forms(block.vector, host)

    def _cvxpy_forms(self, vector: Any, host: Host) -> list[Linear]:
        zeros = {id(v): host.module.Constant(np.zeros(v.shape)) for v in vector.variables()}
        forms: list[Linear] = [{None: Fraction(c)} for c in _dense(vector.tree_copy(zeros).value)]
        for variable, slopes in vector.grad.items() if zeros else ():
            values = _dense(variable.value)
            entries = sparse.coo_array(slopes if sparse.issparse(slopes) else np.atleast_2d(slopes))
            is_symmetric = variable.ndim == 2 and variable.is_symmetric()
            for k, row, slope in zip(entries.row, entries.col, entries.data, strict=True):
                index = [int(i) for i in np.unravel_index(k, variable.shape, order="F")]
                if variable.attributes["diag"] and index[0] != index[1]:
                    continue
                if is_symmetric:
                    index.sort()
                    k = index[0] + index[1] * variable.shape[0]
                key = self._met((variable.id, int(k)), f"{variable.name()}{index or ''}", values[k])
                forms[row][key] = forms[row].get(key, 0) + Fraction(slope)
        return forms

    def _picos_forms(self, vector: Any, host: Host) -> list[Linear]:
        variables = sorted(vector.variables, key=lambda variable: variable.id)
        if not variables:
            return [{None: Fraction(c)} for c in _dense(host.value(vector))]
        starts = np.cumsum([0, *(variable.dim for variable in variables)]).tolist()
        offsets = dict(zip(variables, starts, strict=False))
        matrix, shift = vector.scipy_sparse_matrix_form(offsets, dense_b=True)
        forms: list[Linear] = [{None: Fraction(c)} for c in _dense(shift)]
        for variable, start in offsets.items():
            # PICOS stores a symmetric matrix with factors of sqrt(2), which are taken out here.
            own = sparse.csc_array(variable.vec.scipy_sparse_matrix_form({variable: 0})[0])
            values, height = _dense(variable.value_as_matrix), variable.shape[0]
            entries = sparse.coo_array(sparse.csc_array(matrix)[:, start : start + variable.dim])
            for row, column, slope in zip(entries.row, entries.col, entries.data, strict=True):
                k, unit = int(own.indices[own.indptr[column]]), own.data[own.indptr[column]]
                index = [k % height, k // height] if len(values) > 1 else ""
                key = self._met((variable.id, k), f"{variable.name}{index}", values[k])
                forms[row][key] = Fraction(slope / unit)
        return forms

    def _met(self, key: Key, name: str, value: float) -> Key:
        self.solved[key], self.names[key] = value, name
        return key


def at(parts: Parts, values: Values) -> Polynomial:
    """The polynomial at these values."""
    scaled = [p.terms if u is None else (p * values[u]).terms for u, p in parts.items()]
    return Polynomial(Terms.total(scaled))


def _dense(value: Any) -> list[float]:
    """The entries, column by column."""
    array = value.toarray() if sparse.issparse(value) else value
    return list(np.asarray(array, dtype=float).ravel(order="F").tolist())
