"""A member's constraint in the Chebyshev basis, where monomials would cancel."""

from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy import sparse

from gddsos._arrays import Sparse
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import StandardForm
from gddsos.modelling.affine_terms import AffineTerms
from gddsos.polynomials import monomials
from gddsos.proving.chebyshev import ChebyshevLevel, coefficients_of, frame_for, pays, series_of
from gddsos.proving.chebyshev_series import Series
from gddsos.proving.representation import Layout


def restated(
    local: AffineTerms, layout: Layout, standard: StandardForm, coords: LocalCoordinates
) -> tuple[ChebyshevLevel, Sparse] | None:
    """The level, with its inputs from 1 and the decision variables; None if it does not pay."""
    if not ChebyshevLevel.fits(layout):
        return None
    terms = local.unknown.for_solver()
    keys = monomials.as_tuples(terms.rows)
    columns: dict[int, Series] = defaultdict(dict, {0: coefficients_of(local.known)})
    for key, column, value in zip(keys, terms.columns, terms.numerators, strict=True):
        columns[column][key] = Fraction(value, terms.denominator)
    frame = frame_for(columns[0], layout, coords)
    if not pays(columns.values(), frame):
        return None
    level = ChebyshevLevel(layout, standard, coords, frame)
    inputs = [level.floats(series_of(columns[k], frame)) for k in range(terms.block_starts[-1])]
    return level, sparse.csr_array(np.column_stack(inputs))
