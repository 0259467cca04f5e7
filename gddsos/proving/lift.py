"""A cone of polynomials as conic constraints on coefficients: all that other code knows of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gddsos._arrays import Bools, Floats, Ints, Sparse
from gddsos.conic.means import dominate
from gddsos.conic.program import NONNEGATIVE, ZERO, Builder, Constraints
from gddsos.polynomials import monomials
from gddsos.proving.atoms import Atoms, Circuits, Free, Grid, Squares

# Circuits with the same number q of outer monomials: their places (circuits x q, each row sorted),
# and the place of each inner monomial, which is the geometric mean of those.
Shape = tuple[Ints, Ints]


@dataclass(frozen=True)
class Lift:
    """The members of a cone that use only the monomials `rows`.

    Attributes:
        rows: The monomials, in graded order. A cone may add some to those asked for.
        constraints: On the coefficients of `rows`, followed by auxiliary variables.
        atoms: Turns values of those variables, one row for each copy, into nonnegative atoms.
        cover: Gives circuits in the cone. They absorb rounding errors where no box does.
        square_degree: If the members are all sums of squares up to a degree, that degree; else 0.
        spare: If the members are all sums of the circuits of `cover` and of some squares of
            monomials, it marks those squares.
        blocks: If it has Gram matrices, the places of the squares on their diagonals: one array
            for each side, with a row for each matrix.
    """

    rows: Ints
    constraints: Constraints
    atoms: Callable[[Floats], list[Atoms]]
    cover: Callable[[], list[Shape]] = list
    square_degree: int = 0
    spare: Bools | None = None
    blocks: list[Ints] | None = None

    def squares_that_meet(self) -> list[Ints]:
        """`blocks`, or else the outer places of the circuits."""
        return [outer for outer, _ in self.cover()] if self.blocks is None else self.blocks


def pairs_in(tables: list[Ints]) -> Shape:
    """The circuits of two squares, from the places of the entries of stacked Gram matrices."""
    outers: list[Ints] = [np.zeros((0, 2), dtype=np.intp)]
    inners: list[Ints] = [np.zeros(0, dtype=np.intp)]
    for table in tables:
        i, j = np.triu_indices(table.shape[1], 1)
        outers.append(np.column_stack([table[:, i, i].ravel(), table[:, j, j].ravel()]))
        inners.append(table[:, i, j].ravel())
    return np.sort(np.vstack(outers), axis=1), np.concatenate(inners)


def free_lift(rows: Ints) -> Lift:
    """All polynomials on `rows`."""
    return Lift(rows, Builder(width=len(rows)).finish(), lambda x: [Free(rows, Grid.of(x))])


def balance(builder: Builder, used: Sparse, spare: Bools, skip: Bools | None = None) -> None:
    """Require `used @ x` to equal the coefficients, or to stay below those marked `spare`."""
    left = (sparse.eye_array(*used.shape) - used).tocsr()
    listed = np.ones(len(spare), dtype=bool) if skip is None else ~skip
    builder.add_matrix(ZERO, left[np.flatnonzero(listed & ~spare)])
    builder.add_matrix(NONNEGATIVE, left[np.flatnonzero(listed & spare)])


def with_leftovers(rows: Ints, spare: Bools, atoms: list[Atoms], x: Floats) -> list[Atoms]:
    """The atoms, and as monomial squares what they leave of the coefficients marked `spare`."""
    places = np.flatnonzero(spare)
    left = x[:, places] - sum(each.expand(len(rows))[0][:, places] for each in atoms)
    return [*atoms, Squares.of_monomials(rows, places, left)]


def circuit_lift(rows: Ints, shapes: list[Shape], spare: Bools, formulation: str) -> Lift:
    """Sums of circuits of the given shapes, and of the even monomials marked `spare`."""
    shapes = [shape for shape in shapes if len(shape[1])]
    builder = Builder(width=len(rows))
    inners = np.concatenate([np.zeros(0, dtype=np.intp), *(inner for _, inner in shapes)])
    # A coefficient that only one circuit can supply is that circuit's own variable.
    direct = (np.bincount(inners, minlength=len(rows)) == 1) & ~spare
    places, columns, parts = [inners[:0]], [inners[:0]], []
    for outer, inner in shapes:
        own, shared = inner.astype(np.intp), ~direct[inner]
        own[shared] = builder.variables(int(shared.sum()))
        means = dominate(builder, outer, own, formulation)
        places += [inner[shared], means.slots]
        columns += [own[shared], means.columns]
        parts.append((outer, inner, own, means.shares))
    at = np.concatenate(places), np.concatenate(columns)
    used = sparse.csr_array((np.ones(len(at[0])), at), shape=(len(rows), builder.width))
    balance(builder, used, spare, skip=direct)

    def atoms(x: Floats) -> list[Atoms]:
        circuits: list[Atoms] = [
            Circuits.fitted(rows, outer, inner, shares(x), x[:, own])
            for outer, inner, own, shares in parts
        ]
        return with_leftovers(rows, spare, circuits, x)

    return Lift(rows, builder.finish(), atoms, lambda: shapes, spare=spare)


def constant_lift(rows: Ints) -> Lift:
    """The nonnegative constants."""
    return circuit_lift(rows, [], monomials.degrees(rows) == 0, "soc")


def pure_power_shape(rows: Ints, degree: int) -> Shape:
    """The circuits of GDDTSOS at one degree, over the pure powers among `rows`."""
    terms = np.flatnonzero(monomials.degrees(rows) <= degree)
    indices = monomials.padded(rows[terms], degree)
    is_pure = indices[:, 0] == indices[:, -1]
    slot = np.full(int(rows.max(initial=0)) + 1, -1)
    slot[indices[is_pure, 0]] = terms[is_pure]
    outer = slot[indices]
    kept = ~is_pure & (outer >= 0).all(axis=1)
    return outer[kept], terms[kept]
