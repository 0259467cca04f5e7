"""Free variables that an equality defines are replaced by their polynomials, if few others remain.

Presolve does so only where no terms are added. With few variables a high degree costs less than
the equalities do, and intervals may then find a box.
"""

from dataclasses import replace

from gddsos.certificates import rule
from gddsos.certificates.standard import REALS, StandardForm, as_poly
from gddsos.core.portfolio import Method, Turn
from hierarchies.problems.presolve import Definition, Presolved, presolve, restated
from hierarchies.subdivision.run import Run

_MOST_BEFORE, _MOST_AFTER = 20, 4  # variables
_MOST_DEGREE = 12  # in four variables that is under 2,000 terms


def _applies(run: Run) -> bool:
    standard = run.standard
    count, is_lifted = len(standard.box), bool(run.original.definitions or standard.matrices)
    is_few = bool(standard.equalities) and count - len(standard.equalities) <= _MOST_AFTER
    return is_few and count <= _MOST_BEFORE and REALS in standard.box and not is_lifted


def _all_equalities(run: Run, turn: Turn) -> bool:
    """Go on without the equalities, if each of them defines a variable."""
    presolved = _eliminated(run.presolved)
    if presolved is None or any(presolved.standard.equalities):
        return False
    run.restate(presolved)
    return True


def _for_a_box(run: Run, turn: Turn) -> bool:
    if run.local.point is None or run.local.has_run_away:
        return False
    if (presolved := _eliminated(run.presolved)) is None:
        return False
    presolved = presolve(presolved, run.local.value, turn.budget)
    if not presolved.missing:
        run.restate(presolved)
    return not presolved.missing


def _eliminated(start: Presolved) -> Presolved | None:
    """None unless the degree rises: presolve sees to the other cases."""
    now = start
    for k in range(len(start.standard.equalities)):
        if (j := _defined_by(now.standard, k)) is not None:
            definition = Definition(j, as_poly(now.standard.equalities[k]))
            now = restated(now, [rule.substitute(j, ("equality", k))])
            now = replace(now, definitions=(*now.definitions, definition))
    used = {name for p in now.standard.polynomials for name in p.terms.used}
    before, after = (max(p.degree for p in each.standard.polynomials) for each in (start, now))
    return now if len(used) <= _MOST_AFTER and after > before else None


def _defined_by(standard: StandardForm, k: int) -> int | None:
    """A variable that occurs in this equality as one linear term, and lacks a side."""
    h = standard.equalities[k]
    terms = as_poly(h).terms
    for j in sorted(
        (key[0] for key in terms if len(key) == 1), key=lambda j: standard.box[j] != REALS
    ):
        is_open = standard.box[j][0] == REALS[0] or standard.box[j][1] == REALS[1]
        if is_open and j not in standard.integers and sum(j in key for key in terms) == 1:
            keys = (key for p in standard.polynomials for key in as_poly(p).terms)
            if max(len(key) + key.count(j) * (h.degree - 1) for key in keys) <= _MOST_DEGREE:
                return j
    return None


WHOLLY = Method("elimination", _all_equalities, _applies)
FOR_A_BOX = Method("elimination", _for_a_box, _applies)
