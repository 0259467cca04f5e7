"""Why a polynomial with decision variables cannot be in its cone, seen without a solve."""

import numpy as np

from gddsos._arrays import Bools, Ints, Sparse
from gddsos.conic.program import ZERO
from gddsos.polynomials import monomials, printing
from gddsos.proving.representation import Representation

_PURE_POWER_CONE = "GDDTSOS"  # the one cone in which every term leans on pure powers


def hint(
    cone: str,
    degree: int,
    names: tuple[str, ...],
    representation: Representation,
    inputs: Sparse,
    is_on_reals: bool,
) -> str:
    """See `Member.hint`. `inputs` gives the coefficients from 1 and the decision variables."""
    rows = representation.rows
    known = inputs[:, :1].toarray().ravel()
    varies = abs(inputs[:, 1:]).sum(axis=1) > 0
    can_be_positive = varies | (known > 0)

    def shown(row: Ints) -> str:
        return printing.monomial(monomials.as_tuples(row[None])[0], names) or "1"

    never = f"no values of the decision variables put the polynomial in {cone}"
    if is_on_reals:
        ends = monomials.pure_powers(np.arange(len(names) + 1), rows.shape[1])
        places = monomials.locate(ends, rows)
        for k in places[places >= 0].tolist():
            if not varies[k] and known[k] < 0 and monomials.is_even(rows[k : k + 1])[0]:
                return f"{never}, or in any cone: the coefficient of {shown(rows[k])} is negative"
    barred = _barred(representation)
    fixed, free = (np.flatnonzero(barred & mask) for mask in (~varies & (known != 0), varies))
    if cone == _PURE_POWER_CONE and is_on_reals:
        for k in [*fixed[::-1], *free[::-1]]:
            if monomials.degrees(rows[k : k + 1])[0] > degree:
                continue
            leaned_on = np.unique(monomials.padded(monomials.trimmed(rows[k : k + 1]), degree))
            powers = monomials.pure_powers(leaned_on[::-1], degree)
            places = monomials.locate(powers, rows)
            for power in powers[(places < 0) | ~can_be_positive[places]]:
                missing = f"the pure power {shown(power)}" if power.any() else "a constant term"
                start = f"{cone} forces some coefficients to 0" if varies[k] else never
                return (
                    f"{start}: the term {shown(rows[k])} needs {missing}, which is missing. "
                    "GradedGDDTSOS may do, and otherwise SDSOS or SOS"
                )
    if not len(fixed):
        return ""
    row = rows[fixed[-1]]
    if not is_on_reals:
        return f"{never} at degree {degree}: nothing can balance a term. Try a higher one, or SOS"
    if np.count_nonzero(row) > degree:
        return f"{never}: the term {shown(row)} is above the cone's degree, {degree}"
    advice = "It is negative somewhere, or needs SONC" if cone == "SOS" else "Try SOS or SONC"
    return f"{never}: no even terms can balance {shown(row)}. {advice}"


def _barred(representation: Representation) -> Bools:
    """The monomials whose coefficient is 0 in every member."""
    constraints, count = representation.constraints(), len(representation.rows)
    barred = np.zeros(count, dtype=bool)
    if (equations := constraints.groups().get(ZERO)) is not None:
        matrix = constraints.matrix.tocsr()[equations.ravel()]
        matrix.eliminate_zeros()
        alone = matrix.indices[matrix.indptr[:-1][np.diff(matrix.indptr) == 1]]
        barred[alone[alone < count]] = True
    return barred
