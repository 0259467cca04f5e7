"""The QICS back end: an interior-point method that factors a Schur complement.

That matrix has a row for each unknown, so QICS gets the program or its moment form, whichever is
smaller. It runs in another process, where a factorisation or Numba's compiler can be stopped, and
where Numba's threads do not meet the user's.
"""

import math
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from gddsos._arrays import Ints, Sparse
from gddsos._extras import require
from gddsos.conic import isolation
from gddsos.conic.dual_form import is_self_dual
from gddsos.conic.moment_form import MomentForm
from gddsos.conic.program import (
    NONNEGATIVE,
    SOC,
    ZERO,
    ConicProgram,
    Constraints,
    Solution,
    triangle,
)
from gddsos.core.budget import Budget
from gddsos.errors import SolverError

_STATUS: dict[str, Any] = {"optimal": "optimal", "pinfeas": "infeasible", "dinfeas": "unbounded"}
_OUT_OF_TIME = "max_time"

# QICS aims at the first. A run that ends short of it counts only if it reached the second.
_TOLERANCE, _ACCEPTED = 1e-9, 1e-7

_MAX_ORDER = 12_000  # QICS holds several dense matrices of this order, of a gigabyte each
_PACKED_SIDE = 64  # up to this side, the dense algebra on one cone takes about a millisecond

# Beyond these QICS is not the default: a step takes many seconds, or inequalities make it stall,
# or it passes over the Schur complement too often, as it does for many second-order cones.
_SUITED_ORDER, _SUITED_INEQUALITIES, _SUITED_SOCS = 5000, 2000, 50
# A solve takes about this long to start a process and load Numba, and this for each entry of the
# Schur complement.
_START_SECONDS, _ENTRY_SECONDS = 1.5, 1e-6


def is_installed() -> bool:
    """Whether QICS is there. This does not load Numba."""
    return find_spec("qics") is not None


def check_installed() -> None:
    """Raise a MissingExtraError if QICS is not there."""
    if not is_installed():
        require("qics", "qics")


def suits(program: ConicProgram, seconds: float) -> bool:
    """Whether QICS is there, should beat Clarabel on the program, and can finish in this time."""
    if not is_installed() or not _takes(program):
        return False
    counts: Counter[str] = Counter()
    for cone, count in program.constraints.cones:
        counts[cone.kind] += count
    if counts["nonnegative"] > _SUITED_INEQUALITIES or counts["soc"] > _SUITED_SOCS:
        return False
    rows = _order(program)
    # Clarabel factors the cones one by one, which wins where many share few monomials.
    blockwise = sum(count * cone.size**3 for cone, count in program.constraints.cones)
    is_quick = _START_SECONDS + _ENTRY_SECONDS * rows**2 <= seconds
    return rows <= _SUITED_ORDER and rows**3 <= blockwise and is_quick


def solve(program: ConicProgram, time_limit: float = math.inf) -> Solution:
    """Solve a program. A breakdown is reported as `stalled`."""
    budget = Budget(time_limit)
    check_installed()
    if not _takes(program):
        raise SolverError(
            "QICS cannot take this program's cones: it is given only linear, second-order and "
            "semidefinite ones"
        )
    if (rows := _order(program)) > _MAX_ORDER:
        raise SolverError(
            f"QICS would factor a dense matrix of {rows:,} rows, and the limit is {_MAX_ORDER:,}; "
            "try another solver"
        )
    found = isolation.solve(_solve_here, program, budget, time_limit=budget.left)
    if found.detail.endswith(_OUT_OF_TIME):
        time.sleep(budget.left)  # under a step; callers tell a time-out from a stall by the clock
    return found


def _takes(program: ConicProgram) -> bool:
    """Whether all cones are linear, second-order or semidefinite."""
    return all(is_self_dual(cone) for cone, _ in program.constraints.cones)


def _order(program: ConicProgram) -> int:
    """The number of rows that each step factors."""
    return min(_own_order(program), MomentForm(program).order)


def _own_order(program: ConicProgram) -> int:
    equations = sum(count for cone, count in program.constraints.cones if cone == ZERO)
    return program.size[0] + equations


def _solve_here(program: ConicProgram, budget: Budget) -> Solution:
    moments = MomentForm(program)
    try:
        with warnings.catch_warnings(action="ignore"):  # a breakdown shows in the status
            if moments.order < _own_order(program):
                return moments.restored(_solve_as_stated(moments.program, budget))
            return _solve_as_stated(program, budget)
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        return Solution.missing(program, f"QICS failed: {error}")


def _solve_as_stated(program: ConicProgram, budget: Budget) -> Solution:
    import qics

    matrix, cost = sparse.csr_array(program.constraints.matrix), program.cost
    is_used = abs(matrix).sum(axis=0) > 0
    is_used[0] = True
    if cost[~is_used].any():  # such a variable would make the Schur complement singular
        ray = np.where(is_used, 0.0, -cost)
        return Solution("unbounded", ray, np.zeros(matrix.shape[0]), "a variable is in no row")
    cones, spread = _native_cones(program.constraints, int(is_used.sum()))
    equations = program.constraints.groups().get(ZERO, np.zeros(0, dtype=np.intp)).ravel()
    inside, level = (part[:, is_used] for part in (spread @ matrix, matrix[equations]))
    # One more unknown, which is pushed to 0, so that QICS always has an unknown and a cone.
    inside = sparse.block_diag([[[1.0]], inside], format="csc")[:, np.r_[1 : is_used.sum() + 1, 0]]
    level.resize(len(equations), inside.shape[1])
    model = qics.Model(
        c=np.r_[cost[is_used][1:], 1.0][:, None],
        A=sparse.csr_matrix(-level[:, 1:]) if len(equations) else None,
        b=level[:, :1].toarray() if len(equations) else None,
        G=sparse.csr_matrix(-inside[:, 1:]),
        h=inside[:, :1].toarray(),
        cones=cones,
    )
    answer = _run(model, budget)
    word = answer["sol_status"]
    status = _STATUS.get(word.removeprefix("near_"), "stalled")
    x, dual = np.zeros(len(cost)), spread.T @ answer["z_opt"].vec.ravel()[1:]
    x[is_used] = np.r_[status != "unbounded", answer["x_opt"].ravel()[:-1]]
    dual[equations] = answer["y_opt"].ravel()
    if status in ("infeasible", "unbounded"):  # QICS divides a ray by a number that is nearly 0
        size = np.abs(x if status == "unbounded" else dual).max()
        x[1:], dual = x[1:] / size, dual / size
    reason = answer["exit_status"] if word == "unknown" else word
    return Solution(status, x, dual, f"QICS ended with {reason}")


def _run(model: Any, budget: Budget) -> dict[str, Any]:
    """QICS's answer. It stops before a step that would outlast the budget."""
    import qics

    class Punctual(qics.Solver):
        def step_and_check(self) -> bool:
            watch = Budget()
            if super().step_and_check():
                return True
            self.exit_status = _OUT_OF_TIME
            # The first step loads or compiles Numba's code, so it says little of the next.
            return budget.left <= (watch.elapsed if self.iter > 1 else 0.0)

    tolerances = {"tol_gap": _TOLERANCE, "tol_feas": _TOLERANCE, "tol_near": _ACCEPTED / _TOLERANCE}
    return Punctual(model, max_time=math.inf, verbose=0, **tolerances).solve()


def _native_cones(constraints: Constraints, unknowns: int) -> tuple[list[Any], Sparse]:
    """QICS's cones, and the matrix that takes our rows to theirs. The first has a spare row."""
    from qics import cones as native

    groups, height = constraints.groups(), constraints.matrix.shape[0]
    identity = sparse.eye_array(height, format="csr")
    signs = groups.get(NONNEGATIVE, np.zeros(0, dtype=np.intp)).ravel()
    cones, parts = [native.NonNegOrthant(1 + len(signs))], [identity[signs]]
    blocks = []
    for cone, rows in groups.items():
        if cone == SOC:  # as a matrix it can be packed
            blocks += [(2, own) for own in rows]
        elif cone.kind == "soc":
            cones += [native.SecondOrder(cone.size - 1) for _ in rows]
            parts.append(identity[rows.ravel()])
        elif cone.kind == "psd":
            blocks += [(cone.side, own) for own in rows]
    for pack in _packs(blocks, np.diff(constraints.matrix.tocsr().indptr), unknowns):
        cones.append(native.PosSemidefinite(sum(side for side, _ in pack)))
        parts.append(_block_diagonal(pack, height))
    return cones, sparse.vstack(parts, format="csr") @ _socs_to_triangles(groups.get(SOC), height)


def _socs_to_triangles(rows: Ints | None, height: int) -> Sparse:
    """Turns each (t, u, v) into the `psd` rows of a multiple of [[t + u, v], [v, t - u]]."""
    if rows is None:
        return sparse.eye_array(height, format="csr")
    identity, (t, u, v) = sparse.eye_array(height, format="csr"), rows.T
    others = np.setdiff1d(np.arange(height), rows)
    ends = [(identity[t] + sign * identity[u]) / math.sqrt(2) for sign in (1, -1)]
    stacked = sparse.vstack([ends[0], identity[v], ends[1], identity[others]], format="csr")
    return stacked[np.argsort(np.r_[t, u, v, others])]


Block = tuple[int, Ints]  # the side and the rows of a semidefinite cone


def _packs(blocks: list[Block], lengths: Ints, unknowns: int) -> Iterator[list[Block]]:
    """Small cones, gathered to be the diagonal blocks of one.

    Each cone costs QICS a pass over the whole Schur complement, and a product for each pair of its
    entries. So they are gathered while they have fewer entries than there are unknowns.
    """
    pack: list[Block] = []
    sides = entries = 0
    for side, rows in blocks:
        own = int(lengths[rows].sum())
        if pack and (sides + side > _PACKED_SIDE or entries + own > unknowns):
            yield pack
            pack, sides, entries = [], 0, 0
        pack.append((side, rows))
        sides, entries = sides + side, entries + own
    if pack:
        yield pack


def _block_diagonal(pack: list[Block], height: int) -> Sparse:
    """Takes our rows to all entries of the matrix that has these blocks."""
    total, start, triples = sum(side for side, _ in pack), 0, []
    for side, rows in pack:
        i, j, scale = triangle(side)
        halves = np.where(i == j, 0.5, 1.0) / scale  # the diagonal is listed twice
        triples += [(halves, (start + a) * total + start + b, rows) for a, b in ((i, j), (j, i))]
        start += side
    values, *at = map(np.concatenate, zip(*triples, strict=True))
    return sparse.csr_array((values, tuple(at)), shape=(total**2, height))
