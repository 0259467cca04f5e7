"""Nonnegativity on a set, and whole levels, in a user's CVXPY or PICOS model."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, Protocol

from gddsos.certificates.certificate import Certificate
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.cones.cone import Cone
from gddsos.conic.hosts import host_named
from gddsos.errors import InputError, NoCertificateError, SolverError
from gddsos.modelling.affine import AffinePolynomial
from gddsos.modelling.frames import frame_of
from gddsos.modelling.matrices import entry_variables, matrix_entries, quadratic_form
from gddsos.modelling.member import Member, Setting, host_for, localized
from gddsos.modelling.scaling import choose_bases, own_frame
from gddsos.polynomials import monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.attempts import Attempts
from gddsos.proving.prover import Prover
from hierarchies.levels import plans
from hierarchies.levels.builder import LevelBuilder
from hierarchies.levels.matrix_level import MatrixLevelBuilder
from hierarchies.levels.memory import check_memory
from hierarchies.problems import box
from hierarchies.problems.problem import Problem


class Levels(Protocol):
    """What a model needs of a hierarchy."""

    standard_form: StandardForm
    cone: Cone
    family: str
    sparse: bool | str


def nonnegative_on(
    p: Any,
    subject_to: Any = (),
    bounds: Any = None,
    degree: int | None = None,
    cone: Cone | str | None = None,
    *,
    family: str | None = None,
    sparse: bool | str = "auto",
    unknowns: Any = None,
    backend: str | None = None,
) -> Member:
    """Require that p is nonnegative on a set, by one level of a hierarchy, in your own model.

    Args:
        p: A polynomial whose coefficients are affine in decision variables; or a symmetric
            matrix of them, which must then be semidefinite on the set.
        subject_to: The set's constraints, as for `Problem`.
        bounds: The set's bounds, as for `Problem`.
        degree: The level; by default the least that fits. For a matrix, that of its entries.
        cone: As for `Hierarchy`, and so are `family` and `sparse`.
        unknowns: For text or SymPy, a mapping from symbols to decision variables.
        backend: `"cvxpy"` or `"picos"`, for a p that has no decision variable.

    Returns:
        The same kind of object as `Cone.constrain`.
    """
    entries = matrix_entries(p, unknowns)
    if entries is not None:
        anything = Polynomial(0, entry_variables(entries))
        domain = Problem(minimize=anything, subject_to=subject_to, bounds=bounds).form_for_cones()
        p = quadratic_form(entries, domain.objective.variables)
        standard = _with_objective(domain, p.affine_terms.known)
        options = plans.checked_options(cone, family, sparse)
        return Member(*_parts(p, standard, degree, options, backend, side=len(entries)))
    p = AffinePolynomial(p, unknowns)
    problem = Problem(minimize=p.affine_terms.known, subject_to=subject_to, bounds=bounds)
    options = plans.checked_options(cone, family, sparse)
    return Member(
        *_parts(
            AffinePolynomial(p.affine_terms.over(problem.objective.variables)),
            problem.form_for_cones(),
            degree,
            options,
            backend,
        )
    )


class Model(Member):
    """One level of a hierarchy, unsolved. It can be read as any constraint can.

    Attributes:
        bound: The native variable t.
        objective: The native objective, which makes t the best bound.
        constraints: The list of native constraints. Add your own to it.
    """

    def __init__(self, hierarchy: Levels, degree: int | None, backend: str) -> None:
        standard, self._host = hierarchy.standard_form, host_named(backend)
        library, is_lower = self._host.module, standard.sign == 1
        if self._host.name == "cvxpy":
            self.bound = library.Variable(name="bound")
            self.objective = (library.Maximize if is_lower else library.Minimize)(self.bound)
        else:
            self.bound = self._host.variable(1)
            self.objective = library.Objective("max" if is_lower else "min", self.bound)
        p = (standard.objective - self.bound) * standard.sign
        options = plans.checked_options(hierarchy.cone, hierarchy.family, hierarchy.sparse)
        super().__init__(
            *_parts(
                p, replace(standard, sense="minimize", eliminated=None), degree, options, backend
            )
        )

    def problem(self) -> Any:
        """A new native problem, of `objective` and `constraints` as they are now."""
        if self._host.name == "cvxpy":
            return self._host.module.Problem(self.objective, self.constraints)
        problem = self._host.module.Problem()
        problem.objective = self.objective
        problem.require(self.constraints)
        return problem

    def solve(self, solver: str | None = None) -> float:
        """Solve `problem()` with a solver of the host, Clarabel by default; the optimal value.

        The value is the solver's, and is not proved.

        Raises:
            SolverError: The solver found no optimum.
        """
        problem = self.problem()
        try:
            if self._host.name == "cvxpy" and solver and solver.lower() == "qics":
                from gddsos.conic.cvxpy_solver import cvxpy_qics

                problem.solve(solver=cvxpy_qics())
            elif self._host.name == "cvxpy":
                problem.solve(solver=solver or "CLARABEL")
            elif solver is None or solver.lower() == "clarabel":
                from gddsos.conic.picos import picos_clarabel

                problem.solve(ad_hoc_solver=picos_clarabel())
            else:
                problem.solve(solver=solver.lower())
        except Exception as error:
            raise SolverError(f"the solve failed: {error}") from error
        if problem.status != "optimal":
            raise SolverError(f"the solver found no optimum: the status is {problem.status}")
        return float(problem.value)


def _with_objective(domain: StandardForm, form: Polynomial) -> StandardForm:
    """The same set, for a polynomial with further variables, which are free."""
    if domain.definitions:
        raise InputError("the set of a matrix constraint must be given by polynomials")
    names = form.variables
    return replace(
        domain,
        objective=form,
        box=[*domain.box, *[REALS] * (len(names) - len(domain.box))],
        inequalities=[Polynomial(g.terms.over(names)) for g in domain.inequalities],
        equalities=[Polynomial(h.terms.over(names)) for h in domain.equalities],
    )


def _with_units(coords: LocalCoordinates, p: AffinePolynomial) -> LocalCoordinates:
    """Variables with a missing bound get the scale of the unknowns' basis, as a power of two."""
    frame = own_frame(p.affine_terms.unknown)
    units = {
        j: Fraction(2) ** round(math.log2(frame[name][1]))
        for j, name in enumerate(p.variables)
        if name in frame and not coords.bounded[j]
    }
    return replace(coords, units=units) if units else coords


def _parts(
    p: AffinePolynomial,
    standard: StandardForm,
    degree: int | None,
    options: Any,
    backend: str | None,
    side: int = 0,
) -> Any:
    """The arguments of a Member. `side` is that of the matrix whose form p is, if it is one."""
    try:
        coords = box.derive(standard)
    except box.EmptySetError:
        coords = LocalCoordinates(standard.box)
    cone, family, wish = options
    choose_bases(p.affine_terms.unknown, frame_of(dict(zip(p.variables, coords.box, strict=True))))
    if cone.rules.traits.is_scale_free:
        coords = _with_units(coords, p)
    target = monomials.union(monomials.CONSTANT, localized(p, coords).support)
    if side and wish and wish.terms:
        raise InputError("a matrix on a set takes no term sparsity: use sparse=True or False")
    builder = (
        MatrixLevelBuilder(standard, coords, target, side, cone)
        if side
        else LevelBuilder(standard, coords, target, cone)
    )
    plan = plans.named_plan(builder, family, wish, degree)
    check_memory(builder, plan)
    makers = builder.makers(plan)

    def certify(solved: Polynomial) -> Certificate:
        prover = Prover(replace(standard, objective=solved), coords, Attempts(makers))
        certificate, is_close = prover.nonnegative(builder.cone.rules.name)
        if certificate is None:
            place = "within the solver's tolerance of the boundary of" if is_close else "outside"
            raise NoCertificateError(
                f"the solved polynomial is {place} this level's cone, and has no exact proof: "
                "constrain p - 1e-6 to leave room"
            )
        return certificate

    setting = Setting(builder.cone.rules, standard, coords, plan.degree, makers, certify)
    return p, host_for(p, backend), setting
