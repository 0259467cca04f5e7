"""A nonnegativity constraint in a user's model, and what can be read off it after the solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np
from scipy import sparse

from gddsos._arrays import Sparse
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.identity_view import IdentityView
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.certificates.writer import IdentityWriter
from gddsos.conic.embedding import Embedding
from gddsos.conic.hosts import Host, host_named
from gddsos.conic.program import EXP, ZERO, Builder, Constraints
from gddsos.errors import InputError, SolverError
from gddsos.modelling.affine import AffinePolynomial, as_affine
from gddsos.modelling.affine_terms import AffineTerms
from gddsos.modelling.gram import BasisMatrix, gram_of
from gddsos.modelling.high_degree import restated
from gddsos.modelling.hints import hint
from gddsos.modelling.matrices import entry_variables, matrix_entries, quadratic_form
from gddsos.modelling.minimizers import minimizers
from gddsos.modelling.moments import Moments
from gddsos.modelling.scaling import own_frame, row_unit, scale_hint
from gddsos.polynomials import calculus
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving import on_reals
from gddsos.proving.blocks import named_blocks
from gddsos.proving.representation import Layout, Representation
from gddsos.proving.rules import ConeRules

UNSOLVED = "there is no solution to read: solve the model first, and check that it is feasible"


class Certifier(Protocol):
    """What a constraint needs of a cone."""

    @property
    def rules(self) -> ConeRules:
        """How its members are described."""

    def certify(self, p: Any) -> Certificate:
        """An exact proof that p >= 0 everywhere."""


class Setting(NamedTuple):
    """Where and how a member's polynomial is nonnegative.

    Attributes:
        rules: Those of its cone.
        standard: Its set. The objective is only the known part of the polynomial.
        coords: The coordinates in which it is represented.
        degree: The degree of the cone, or of the level.
        makers: Builders of its representation, the model's own first.
        certify: Proves that a known polynomial is nonnegative there, in the same way.
    """

    rules: ConeRules
    standard: StandardForm
    coords: LocalCoordinates
    degree: int
    makers: Sequence[Callable[[], Representation]]
    certify: Callable[[Polynomial], Certificate]


class Member:
    """The constraint that a polynomial has a certificate of nonnegativity.

    Attributes:
        constraints: A flat list of native constraints, to go into the model.
        polynomial: The polynomial. After the solve, `polynomial.value` is the solved one. For a
            matrix M it is w' M w, in new variables w1, w2, ...
    """

    def __init__(self, p: AffinePolynomial, host: Host, setting: Setting) -> None:
        self.polynomial, self._setting = p, setting
        self.standard_form, self._coords = setting.standard, setting.coords
        self._representation, self._certify = setting.makers[0](), setting.certify
        local = localized(p, self._coords)
        self._inputs = local.on(self._representation.rows)
        found = restated(local, self._representation.layout, setting.standard, self._coords)
        self._chebyshev = found[0] if found else None
        self._local = local.unknown
        self._unit = row_unit(self._inputs) if own_frame(local.unknown) and not found else 1.0
        inputs = found[1] if found else self._inputs / self._unit
        conic = found[0].constraints if found else self._representation.constraints()
        self._embedding = embed(host, conic, inputs, p)
        self.constraints = self._embedding.constraints

    @property
    def setting(self) -> Setting:
        """Inner: the cone, the set and the degree."""
        return self._setting

    @property
    def hint(self) -> str:
        """Why no values of the decision variables can do, and what to try; or else empty.

        It also tells if GDDTSOS forces coefficients to 0 for want of a pure power, or if the terms
        are too badly scaled on the set. It looks at this constraint's terms alone, so an empty hint
        does not promise that the model is feasible.
        """
        setting = self._setting
        return hint(
            setting.rules.name,
            setting.degree,
            self.polynomial.variables,
            self._representation,
            self._inputs,
            not setting.standard.constraints and set(setting.standard.box) <= {REALS},
        ) or scale_hint(self._local)

    @property
    def blocks(self) -> tuple[tuple[str, ...], ...]:
        """The groups of monomials that meet in a Gram matrix or a circuit, the largest first.

        On a set, a variable with bounds is measured from their middle.
        """
        return named_blocks(self._representation.layout, self.polynomial.variables)

    def gram(self, factors: Sequence[str] = ()) -> BasisMatrix:
        """The semidefinite `.matrix` Q and the monomials `.basis` b with solved polynomial b' Q b.

        That holds to the solver's tolerance. On a set, b' Q b is one of the `multipliers()`.

        Args:
            factors: That multiplier's key; by default the one that multiplies no constraint.

        Raises:
            NoCertificateError: The multiplier has circuits that are not sums of squares.
        """
        return gram_of(self._identity(), (factors,) if isinstance(factors, str) else tuple(factors))

    def moment_matrix(self) -> BasisMatrix:
        """The `.matrix` of the moments of all products of two monomials of `.basis`.

        The basis has the monomials, lowest first, for which the constraint gives all those moments.
        """
        return self.moments().matrix()

    def minimizers(self) -> list[dict[str, float]]:
        """All points of the set where the solved polynomial is 0; for `p - t`, p's minimisers.

        They are read off the moments, polished by Newton's method, and checked in floats.

        Raises:
            SolverError: The moments are not flat, or their points fail the check.
        """
        return minimizers(self.moments(), self._solved(), self.standard_form, self._coords)

    def moments(self) -> Moments:
        """The dual solution, by monomial: `moments()["x*y"]`."""
        self._solved()
        if (dual := self._embedding.dual()) is None:
            raise SolverError("the solver gave no dual solution")
        solved = self._chebyshev or self._representation
        values = solved.moments(dual) / self._unit
        return Moments(self.polynomial.variables, self._coords, solved.rows, values)

    def decomposition(self) -> list[Polynomial]:
        """Pieces that add up to the solved polynomial, to the solver's tolerance.

        Each is exactly nonnegative on the set: one circuit or square, times constraints. For
        GDDTSOS these are the paper's sparse GDD+ pieces.
        """
        return self._identity().pieces()

    def multipliers(self) -> dict[tuple[str, ...], Polynomial]:
        """The multiplier of each product of constraints, by the names of its factors."""
        return self._identity().multipliers()

    def certificate(self) -> Certificate:
        """An exact proof that the solved polynomial is nonnegative.

        Raises:
            NoCertificateError: None was found. An optimum lies on the cone's boundary, and a solver
                may end just outside: constrain `p - 1e-6` to leave room.
        """
        is_known = not self.polynomial.affine_terms.vectors
        return self._certify(self.polynomial.affine_terms.known if is_known else self._solved())

    def __repr__(self) -> str:
        text = f"{type(self).__name__} of {self._setting.rules.name}, degree {self._setting.degree}"
        return f"<{text}: {why}>" if (why := self.hint) else f"<{text}>"

    def __copy__(self) -> Member:
        result = object.__new__(type(self))
        vars(result).update(vars(self))
        return result

    def __reduce__(self) -> NoReturn:
        # A deep copy would go on reading the dual values of the original's constraints.
        raise InputError(
            "a member is tied to its model, so it has no pickle or deep copy: keep its polynomial, "
            "constraints, moments() or certificate()"
        )

    def _solved(self) -> Polynomial:
        solved = self.polynomial.value
        if solved is None or self._embedding.values() is None:
            raise InputError(f"{UNSOLVED}. Here {why}" if (why := self.hint) else UNSOLVED)
        return solved

    def _identity(self) -> IdentityView:
        solved, x = self._solved(), self._embedding.values()
        assert x is not None
        head = self._inputs.shape[1]
        writer = IdentityWriter(self._coords.units)
        if self._chebyshev:
            self._chebyshev.write(writer, x[head:])
        else:
            rounded = self._representation.round(self._inputs @ x[:head] / self._unit, x[head:])
            rounded.multipliers.write(writer, Fraction(self._unit))
        return IdentityView(
            replace(self.standard_form, objective=solved).obligation(self._coords.box, solved),
            writer.step(),
        )


@dataclass(frozen=True)
class DualMember:
    """The constraint that a functional lies in a dual cone.

    Attributes:
        constraints: A flat list of native constraints, to go into the model.
    """

    constraints: list[Any]


def host_for(p: AffinePolynomial, backend: str | None) -> Host:
    """The host of p's decision variables; without any, the one asked for, or CVXPY."""
    own = p.affine_terms.host
    host = own if backend is None and own else host_named(backend or "cvxpy")
    if own and own.name != host.name:
        raise InputError(f"backend is {backend!r}, but the decision variables are {own.name}'s")
    return host


def localized(p: AffinePolynomial, coords: LocalCoordinates) -> AffineTerms:
    """p in local coordinates."""
    if coords.is_identity:
        return p.affine_terms
    return p.affine_terms.mapped(
        lambda names, rows: calculus.affine_change(names, rows, *coords.change)
    )


def embed(host: Host, constraints: Constraints, inputs: Sparse, p: AffinePolynomial) -> Embedding:
    """Constraints whose leading columns are `inputs` times 1 and the decision variables of p."""
    builder = Builder(width=inputs.shape[1])
    builder.include(constraints, inputs)
    return Embedding(host, builder.finish(), p.affine_terms.vectors)


def constrain(
    cone: Certifier, source: Any, unknowns: Any, backend: str | None, kind: Any
) -> Member:
    """See `Cone.constrain`."""
    if (entries := matrix_entries(source, unknowns)) is None:
        p = AffinePolynomial(source, unknowns)
    else:
        p = quadratic_form(entries, entry_variables(entries))
    rules = cone.rules.with_sparsity(kind, p.affine_terms.support)
    standard = StandardForm.on_reals(p.affine_terms.known)
    degree = rules.degree_for(p.degree)

    def make(formulation: str) -> Representation:
        return Representation(Layout(rules.lift(p.affine_terms.support, degree, formulation)))

    def certify(solved: Polynomial) -> Certificate:
        if any(rules.sparsity):  # the whole cone may be out of reach, so it comes second
            with suppress(SolverError):
                if not isinstance(
                    found := on_reals.certificate_or_reason(rules, solved, None), str
                ):
                    return found
        return cone.certify(solved)

    makers = [partial(make, each) for each in rules.formulations]
    setting = Setting(rules, standard, LocalCoordinates(standard.box), degree, makers, certify)
    return Member(p, host_for(p, backend), setting)


def constrain_dual(cone: Certifier, moments: Any) -> DualMember:
    """See `Cone.constrain_dual`.

    If the members are the c with `C c + V v` in K, the dual cone holds the `C' w` with `V' w = 0`
    and w in the dual of K. Second-order and semidefinite cones are their own duals.
    """
    y = as_affine(moments)
    lift = cone.rules.lift(y.affine_terms.support, cone.rules.degree_for(y.degree), "soc")
    matrix, inputs = lift.constraints.matrix, y.affine_terms.on(lift.rows)
    builder = Builder(width=inputs.shape[1])
    weights = builder.variables(matrix.shape[0])
    for kind, rows in lift.constraints.groups().items():
        if kind == EXP:  # (u, v, w) is in its dual when (u - v, -u, w) is in the cone
            top, own = 3 * np.arange(len(rows)), weights[rows].T
            entries = (
                (top, own[0], 1.0),
                (top, own[1], -1.0),
                (top + 1, own[0], -1.0),
                (top + 2, own[2], 1.0),
            )
            builder.add(EXP, len(rows), *entries)
        elif kind != ZERO:
            builder.add_each(kind, weights[rows])
    wanted = sparse.vstack(
        [inputs, sparse.csr_array((matrix.shape[1] - len(lift.rows), inputs.shape[1]))]
    )
    is_bound = np.ones(matrix.shape[1], dtype=bool)  # a monomial that the cone added is free
    is_bound[: len(lift.rows)] = np.diff(inputs.indptr) > 0
    builder.add_matrix(
        ZERO, sparse.hstack([-wanted, matrix.T], format="csr")[np.flatnonzero(is_bound)]
    )
    return DualMember(
        Embedding(host_for(y, None), builder.finish(), y.affine_terms.vectors).constraints
    )
