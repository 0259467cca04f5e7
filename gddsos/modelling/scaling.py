"""Whether the numbers that a solver will see are well scaled, and the choices that make them so."""

import math
from functools import partial

import numpy as np

from gddsos._arrays import Floats, Sparse
from gddsos.modelling.array_terms import ArrayTerms
from gddsos.modelling.frames import Basis, Frame, frame_around, points_in, to_frame

# Solvers even out columns that differ by up to about 1e4. Below this many bits the monomials stay,
# since a basis that suits one set may suit the unknown's other sets less.
_UNEVEN_BITS = 16
_HOPELESS_BITS = 24  # the smaller columns then drown in a solver's tolerance


def choose_bases(terms: ArrayTerms, frame: Frame, is_sample: bool = False) -> None:
    """Give the unknowns whose basis is open that of the frame, where it is far better there.

    It goes by the terms and not by the frame alone, as the user may have scaled the argument.

    Args:
        terms: What is about to be used on the frame's box.
        frame: That box.
        is_sample: Whether the box is that of data. Those must tell the monomials apart, which is
            hard in a box that is narrow beside its distance from 0.
    """
    for part in terms.by_block() if frame else ():
        if (choice := part.blocks[0].choice) is None or not choice.is_open:
            continue
        local = part.mapped(partial(to_frame, frame))
        bits = _spread(local)
        if is_sample:
            narrowness = max((abs(a) / b for a, b in frame.values() if b), default=0)
            bits = max(bits, choice.rows.shape[1] * math.log2(1 + narrowness))
        if bits > _UNEVEN_BITS:
            basis = Basis(choice.names, choice.rows, frame)
            if 2 * _spread(local.in_bases([basis])) < bits:
                choice.settle(basis)


def near_points(terms: ArrayTerms, points: Floats) -> tuple[ArrayTerms, Floats]:
    """Terms and rows of points with the same values, in coordinates where nothing cancels."""
    if not len(points) or not any(block.choice for block in terms.blocks):
        return terms, points
    frame = frame_around(terms.names, points)
    if len(points) > terms.rows.shape[1]:  # fewer tell little of where the unknown lives
        choose_bases(terms, frame, is_sample=True)
    if not own_frame(terms):
        return terms, points
    return terms.mapped(partial(to_frame, frame)), points_in(frame, terms.names, points)


def own_frame(terms: ArrayTerms) -> Frame:
    """The frame of the unknowns' bases; it is empty if all are the monomials in x."""
    bases = [block.choice.basis for block in terms.blocks if block.choice]
    return {name: pair for basis in bases if basis for name, pair in basis.frame.items()}


def row_unit(inputs: Sparse) -> float:
    """A power of two near the largest multiplier of a decision variable.

    Each derivative divides by the width of the set, and a solver's tolerance is absolute.
    """
    largest = np.abs(inputs[:, 1:].data).max(initial=0.0)
    return math.ldexp(1.0, math.frexp(largest)[1] - 1) if largest else 1.0


def scale_hint(local: ArrayTerms) -> str:
    """What to do if the decision variables are badly scaled on the set; or else empty."""
    bits = _spread(local.for_solver())
    if bits <= _HOPELESS_BITS:
        return ""
    return (
        "on this set the decision variables' terms differ in size by a factor of about "
        f"1e{bits * math.log10(2):.0f}, so a solver may fail or be wrong. Give unknown_polynomial "
        "the set's bounds=, or write the polynomial in (x - middle) / half-width"
    )


def _spread(terms: ArrayTerms) -> float:
    """By how many bits the largest multipliers of the decision variables differ."""
    sizes = np.zeros(terms.block_starts[-1])
    np.maximum.at(sizes, terms.columns, [int(n).bit_length() for n in terms.numerators])
    return float(np.ptp(sizes[sizes > 0])) if sizes.any() else 0.0
