"""Clarabel behind PICOS's `ad_hoc_solver` hook."""

import math
import time
from itertools import groupby
from typing import Any

import cvxopt
import numpy as np
import picos
from picos import constraints as kinds
from picos.expressions import CONTINUOUS_VARTYPES, AffineExpression
from picos.modeling import solution as words
from picos.modeling.footprint import Specification
from picos.solvers import Solver
from scipy import sparse

from gddsos._arrays import Floats, Sparse
from gddsos.conic import clarabel
from gddsos.conic.program import (
    EXP,
    NONNEGATIVE,
    ZERO,
    BasicCone,
    ConicProgram,
    Constraints,
    triangle,
)

_STATUS = {  # of the primal solution, the dual solution and the problem
    "optimal": (words.SS_OPTIMAL, words.SS_OPTIMAL, words.PS_FEASIBLE),
    "infeasible": (words.SS_INFEASIBLE, words.SS_UNKNOWN, words.PS_INFEASIBLE),
    "unbounded": (words.SS_UNKNOWN, words.SS_INFEASIBLE, words.PS_UNBOUNDED),
    "stalled": (words.SS_FAILURE, words.SS_FAILURE, words.PS_UNKNOWN),
}
_LIMITS = ("MaxIterations", "MaxTime")  # Clarabel's words for a search that was cut short
# PICOS warns of these, or raises under `strict_options`.
_UNSUPPORTED = ("hotstart", "lp_node_method", "lp_root_method", "max_fsb_nodes", "treememory")


class _ClaimedSolution(picos.Solution):
    """Skips PICOS's own check on applying, which would build one constraint for each cone.

    `lastStatus` is then Clarabel's claim. Reading `status` still runs the check.
    """

    def apply(self, *args: Any, snapshotStatus: bool = False, **options: Any) -> None:
        super().apply(*args, **options)
        if snapshotStatus:
            self.lastStatus = self.claimedStatus


class ClarabelSolver(Solver):
    """Solves continuous conic problems."""

    SUPPORTED = Specification(
        objectives=[AffineExpression],
        variables=CONTINUOUS_VARTYPES,
        constraints=[
            kinds.DummyConstraint,
            kinds.AffineConstraint,
            kinds.SOCConstraint,
            kinds.RSOCConstraint,
            kinds.ExpConeConstraint,
            kinds.LMIConstraint,
            kinds.ProductConeConstraint,
        ],
    )

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> Any:
        result = Solver.supports(footprint, explain)
        if footprint in cls.SUPPORTED or not (result[0] if explain else result):
            return result
        return (False, cls.SUPPORTED.mismatch_reason(footprint)) if explain else False

    @classmethod
    def default_penalty(cls) -> float:
        return 0.0

    @classmethod
    def penalty(cls, options: Any) -> float:
        return 0.0

    @classmethod
    def test_availability(cls) -> None:
        cls.check_import("clarabel")

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        return "clarabel", "Clarabel", "Clarabel", None

    @classmethod
    def is_free(cls) -> bool:
        return True

    def reset_problem(self) -> None:
        self.int: Any = None

    def _update_problem(self) -> None:
        raise NotImplementedError  # PICOS then imports the problem anew

    def _import_problem(self) -> None:
        variables = list(self.ext.variables.values())
        starts = np.cumsum([0, *(variable.dim for variable in variables)]).tolist()
        self._offsets, width = dict(zip(variables, starts, strict=False)), starts[-1]

        def rows(expression: Any) -> Sparse:
            linear, constant = expression.scipy_sparse_matrix_form(self._offsets, dense_b=True)
            return sparse.hstack([sparse.csr_array(constant.reshape(-1, 1)), linear], format="csr")

        listed = [*self.ext.constraints.values(), *(v.bound_constraint for v in variables)]
        matrices, cones = [sparse.csr_array((0, 1 + width))], []
        self._blocks = []
        for constraint in listed:
            if constraint is not None and not isinstance(constraint, kinds.DummyConstraint):
                element, cone = constraint.conic_membership_form
                change, own = _translated(cone)
                matrices.append(change @ rows(element))
                cones += own
                self._blocks.append((constraint, change))
        direction, function = self.ext.objective.normalized
        self._sign = -1.0 if direction == "max" else 1.0
        cost = self._sign * rows(function).toarray().ravel()
        self.int = ConicProgram(cost, Constraints(sparse.vstack(matrices, format="csc"), cones))

    def _solve(self) -> Any:
        options, start = self.ext.options, time.perf_counter()
        self._handle_unsupported_options(*_UNSUPPORTED)
        limit = math.inf if options.timelimit is None else options.timelimit
        found = clarabel.solve(self.int, limit, overrides=_settings(options))
        seconds, is_optimal = time.perf_counter() - start, found.status == "optimal"
        primals = {
            variable: found.x[1 + at : 1 + at + variable.dim].tolist() if is_optimal else None
            for variable, at in self._offsets.items()
        }
        duals: dict[Any, Any] = dict.fromkeys(self.ext.constraints.values())
        if is_optimal:
            duals = {each: cvxopt.spmatrix([], [], [], each.size) for each in duals}
            ends = np.cumsum([change.shape[0] for _, change in self._blocks])
            for (constraint, change), part in zip(
                self._blocks, np.split(found.dual, ends), strict=False
            ):
                if constraint in duals:
                    duals[constraint] = _dual(constraint, change.T @ part)
        primal, dual, problem = _STATUS[found.status]
        if found.detail.endswith(_LIMITS):
            primal = dual = words.SS_PREMATURE
        return _ClaimedSolution(
            primals if options.primals is not False else {},
            duals if options.duals is not False else {},
            problem=self.ext,
            solver="clarabel",
            primalStatus=primal,
            dualStatus=dual,
            problemStatus=problem,
            searchTime=seconds,
            info={"detail": found.detail},
            vectorizedPrimals=True,
            reportedValue=self._sign * float(self.int.cost @ found.x) if is_optimal else None,
        )


def _settings(options: Any) -> dict[str, Any]:
    """PICOS's options under Clarabel's names. Its one feasibility tolerance is a relative one."""
    feasibility = {options.rel_prim_fsb_tol, options.rel_dual_fsb_tol} - {None}
    settings = {
        "max_iter": options.max_iterations,
        "tol_feas": min(feasibility, default=None),
        "tol_gap_abs": options.abs_ipm_opt_tol,
        "tol_gap_rel": options.rel_ipm_opt_tol,
        "verbose": options.verbosity >= 1,
    }
    return {name: value for name, value in settings.items() if value is not None}


def _translated(cone: Any) -> tuple[Sparse, list[tuple[BasicCone, int]]]:
    """Our cones for one of PICOS, and the matrix that takes its rows to ours."""
    if isinstance(cone, picos.ProductCone):
        runs = [list(run) for _, run in groupby(cone.cones, id)]
        parts = [(len(run), *_translated(run[0])) for run in runs]
        changes = [
            sparse.kron(sparse.eye_array(count), change, format="csr") for count, change, _ in parts
        ]
        return sparse.block_diag(changes, format="csr"), [
            (c, k * count) for count, _, own in parts for c, k in own
        ]
    change = sparse.eye_array(cone.dim, format="csr")
    if isinstance(cone, picos.ExponentialCone):
        return change[[2, 1, 0]], [(EXP, 1)]
    if isinstance(cone, picos.RotatedSecondOrderCone):  # p x y >= |z|^2
        tail = 2 / math.sqrt(cone.p) * sparse.eye_array(cone.dim - 2)
        return sparse.block_diag([[[1.0, 1.0], [1.0, -1.0]], tail], format="csr"), [
            (BasicCone("soc", cone.dim), 1)
        ]
    if isinstance(cone, picos.SecondOrderCone | picos.PositiveSemidefiniteCone):
        return change, [
            (BasicCone("soc" if isinstance(cone, picos.SecondOrderCone) else "psd", cone.dim), 1)
        ]
    if isinstance(cone, picos.ZeroSpace | picos.NonnegativeOrthant):
        return change, [(ZERO if isinstance(cone, picos.ZeroSpace) else NONNEGATIVE, cone.dim)]
    return change[:0], []  # the whole space


def _dual(constraint: Any, values: Floats) -> Any:
    """A constraint's dual value, in the shape that PICOS gives it."""
    if isinstance(constraint, kinds.LMIConstraint):
        i, j, scale = triangle(constraint.size[0])
        matrix = np.zeros(constraint.size)
        matrix[i, j] = matrix[j, i] = values / scale
        return cvxopt.matrix(matrix)
    return cvxopt.matrix(values, constraint.size)
