"""`certify`: the methods take turns, until one proves the claim or refutes it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from gddsos._names import shown_name
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker import check, verify
from gddsos.certificates.checker.steps import Obligation, walk
from gddsos.certificates.standard import REALS, StandardForm
from gddsos.certificates.writer import Step
from gddsos.cones.ladder import CONES, LADDER
from gddsos.core.budget import Budget, checkpoint
from gddsos.errors import NoCertificateError, SolverError, TooLargeError, VerificationError
from gddsos.proving import multiplied, on_reals, tight
from hierarchies.claims.counterexample import Counterexamples, Point
from hierarchies.claims.enclosing import enclosed
from hierarchies.claims.inequality import Inequality
from hierarchies.levels.bounding import Settings, best_bound
from hierarchies.levels.builder import LevelBuilder, builder_for
from hierarchies.levels.plans import dense_plan, is_heavy
from hierarchies.problems import box
from hierarchies.problems.presolve import Presolved, presolve
from hierarchies.subdivision.threshold import reaches

# In the first round each method gets this part of the time, so that easy claims end early.
_FIRST_SHARE, _MOST_FIRST_SECONDS = 1 / 15, 4.0
_GROWTH = 4  # of a turn from round to round, if there is no time limit
_EXTRA_DEGREES = (2, 4)  # levels above the least one
_SUBDIVISION_WEIGHT = 4  # it gains from every second, while a level either fits or does not
# With few variables and a level of many monomials, subdivision goes first, for this many turns.
_FEW_VARIABLES, _MANY_MONOMIALS, _LONG_TURNS = 4, 150, 9
_FACTOR_TURNS = 3  # that method solves several levels, one for each multiplier
_FIRST_SEARCH_SECONDS = 1.0  # the search for a counterexample goes on after each round
_MARGIN_PARTS = (2, 1000)  # a strict claim is tried with the least value seen over these


class _Method(NamedTuple):
    """`run` takes a budget and may give steps. `weight` sets its share after the first round."""

    name: str
    run: Callable[[Budget], list[Step] | None]
    weight: int = 1
    cone: str | None = None
    first_turns: int = 1


class _Turn(NamedTuple):
    """A method, and the bound on a form that its steps prove."""

    method: _Method
    form: StandardForm
    bound: Fraction


def certify(
    claim: Any, subject_to: Any = (), bounds: Any = None, time_limit: float | None = 60
) -> Certificate:
    """Prove an inequality wherever its hypotheses hold, or refute it.

    The certificate has been checked. It bounds the greater side less the smaller by exactly 0, or
    by a positive number if the claim is strict. Quotients and roots are read as in `Problem`.
    If the hypotheses are found to contradict each other, its `kind` is `"infeasible"`.

    Args:
        claim: An inequality as text, in SymPy or of Polynomials; or a formula that is to be >= 0.
        subject_to: The hypotheses: equations and inequalities, which may be strict.
        bounds: `{name: (lower, upper)}`, with None for a missing side, or one pair for all.
        time_limit: In seconds, or None.

    Raises:
        NoCertificateError: Its `point` is a counterexample in Fractions. If that is None, the
            claim is undecided, and the message says what was tried.
    """
    budget = Budget.of(time_limit)
    inequality = Inequality(claim, subject_to, bounds)
    tried: dict[str, None] = {"a search for a counterexample": None}
    with budget.enforced():
        if certificate := _in_turns(inequality, budget, tried):
            return certificate
    raise _undecided(inequality, list(tried), budget.is_spent)


def _in_turns(inequality: Inequality, budget: Budget, tried: dict[str, None]) -> Certificate | None:
    limit = budget.seconds
    seconds = min(_FIRST_SHARE * limit, _MOST_FIRST_SECONDS)
    search = Counterexamples(inequality)
    _raise_if_found(inequality, search.search(budget.at_most(min(seconds, _FIRST_SEARCH_SECONDS))))
    if search.least == math.inf:  # no point was seen that meets the hypotheses
        for form in inequality.standard_forms():
            if steps := _contradiction(form, budget.at_most(seconds)):
                verify(certificate := form.certificate(math.inf, steps.copy), inequality)
                return certificate
    turns = [
        _Turn(method, form, bound)
        for bound in _bounds_to_prove(inequality, search.least)
        for form in inequality.standard_forms()
        for method in _methods(inequality, search, form, bound)
    ]
    is_first = True
    while turns and not budget.is_spent:
        unfinished = []
        for k, turn in enumerate(turns):
            if budget.is_spent:
                break
            given = budget.at_most(seconds * turn.method.first_turns)
            if not is_first and limit < math.inf:
                weights = sum(later.method.weight for later in turns[k:])
                given = budget.part(turn.method.weight / weights)
            tried[turn.method.name] = None
            if certificate := _checked(inequality, turn, given):
                return certificate
            if given.elapsed > given.seconds / 2:  # more time may help it
                unfinished.append(turn)
        _raise_if_found(inequality, search.search(budget.at_most(seconds)))
        turns, is_first, seconds = unfinished, False, seconds * _GROWTH
    return None


def _contradiction(form: StandardForm, budget: Budget) -> list[Step] | None:
    """Steps that show that no point is feasible, from presolve or from a small level."""
    form = replace(form.relaxed, objective=0 * form.objective)
    with suppress(SolverError, TooLargeError), budget.enforced():
        try:
            presolved = presolve(Presolved(form), budget=budget)
        except box.EmptySetError as empty:
            return empty.steps
        builder = builder_for(presolved.standard, presolved.coords, CONES["sos"]())
        if not is_heavy(builder, plan := dense_plan(builder)):
            proved = best_bound(builder, plan, Settings(None, budget))
            if proved.least == math.inf and proved.proof:
                return proved.proof()
    return None


def _bounds_to_prove(inequality: Inequality, least: Fraction | float) -> list[Fraction]:
    """0; or for a strict claim, powers of ten below the least value that was seen."""
    if not inequality.is_strict:
        return [Fraction(0)]
    if not 0 < least < math.inf:
        return [Fraction(1)] if least > 0 else []
    top, under = least.as_integer_ratio()
    size = math.log10(top) - math.log10(under)
    return [Fraction(10) ** math.floor(size - math.log10(part)) for part in _MARGIN_PARTS]


def _methods(
    inequality: Inequality, search: Counterexamples, form: StandardForm, bound: Fraction
) -> Iterator[_Method]:
    """The ways to prove that the cost is at least `bound`, from the cheapest."""
    shifted = replace(form, objective=form.objective - bound)
    try:
        coords = box.derive(form)
    except box.EmptySetError as empty:
        steps = empty.steps
        yield _Method("contradictory hypotheses", lambda _: steps)
        return

    def subdivide(budget: Budget) -> list[Step] | None:
        sides: list[Step] = []
        boxed = form.relaxed
        if not coords.bounded.all() and any(2 < g.degree < degree for g in form.inequalities):
            sides, boxed = enclosed(boxed, budget.part(0.5))
        steps, point = reaches(boxed, bound, budget)
        if steps is None and point is not None:
            _raise_if_found(inequality, search.near(list(point)))
        return None if steps is None else [*sides, *steps]

    builders = {name: builder_for(form, coords, CONES[name]()) for name in LADDER}
    degree = builders["sos"].degree(None, "putinar")
    is_plain = not form.constraints and set(form.box) <= {REALS}
    subdivision = _Method("subdivision", subdivide, _SUBDIVISION_WEIGHT)
    count = len(form.box)
    is_large = math.comb(count + degree, count) > _MANY_MONOMIALS
    goes_first = is_large and count <= _FEW_VARIABLES and not (is_plain or form.equalities)
    if goes_first:
        yield subdivision._replace(first_turns=_LONG_TURNS)
    for name in LADDER if is_plain else ("gddtsos", "sos"):
        if not is_heavy(builders[name], dense_plan(builders[name], degree)):
            run = partial(_member, shifted) if is_plain else partial(_level, bound)
            cone = builders[name].cone.rules.name
            yield _Method(cone, partial(run, builders[name]), cone=cone)
    levels = [
        _Method(f"squares of degree {d} with zeros", partial(tight.prove, shifted, d), cone="SOS")
        for d in (degree, *(degree + extra for extra in _EXTRA_DEGREES))
        if not is_heavy(builders["sos"], dense_plan(builders["sos"], d))
    ]
    multiply = partial(multiplied.prove, shifted)
    factors = _Method("factors and multipliers", multiply, _FACTOR_TURNS, None, _FACTOR_TURNS)
    yield from levels[:1]
    if goes_first:
        yield factors
    else:
        yield from (subdivision, factors) if coords.bounded.all() else (factors, subdivision)
    yield from levels[1:]


def _member(form: StandardForm, builder: LevelBuilder, budget: Budget) -> list[Step] | None:
    found = on_reals.certificate_or_reason(builder.cone.rules, form.cost, None, budget)
    return None if isinstance(found, str) else list(found.to_dict()["proof"])


def _level(bound: Fraction, builder: LevelBuilder, budget: Budget) -> list[Step] | None:
    proved = best_bound(builder, dense_plan(builder), Settings(None, budget))
    return proved.proof() if proved.proof and proved.least >= bound else None


def _checked(inequality: Inequality, turn: _Turn, budget: Budget) -> Certificate | None:
    """The method's certificate, if it finds one that the checker accepts for the claim."""
    with suppress(SolverError, TooLargeError, VerificationError), budget.enforced():
        if (steps := turn.method.run(budget)) is not None:
            certificate = turn.form.certificate(turn.bound, steps.copy, turn.method.cone)
            check(certificate, inequality, _prove_in_time)
            return certificate
    return None


def _prove_in_time(proof: list[Step], obligation: Obligation) -> None:
    for _ in walk(proof, obligation):
        checkpoint()


def _raise_if_found(inequality: Inequality, values: Point | None) -> None:
    if values is not None:
        point = dict(zip(inequality.variables, values, strict=True))
        where = ", ".join(f"{shown_name(name)} = {x}" for name, x in point.items())
        message = f"the claim is false at {where or 'every point'}"
        raise NoCertificateError(message + inequality.remarks(), point)


def _undecided(inequality: Inequality, tried: list[str], is_late: bool) -> NoCertificateError:
    message = f"the claim is neither proved nor refuted. Tried: {', '.join(tried)}"
    if inequality.is_strict:
        message += (
            ". A strict claim is proved only if its two sides stay a fixed distance apart: "
            "try it with <= or >="
        )
    if is_late:
        message += ". The time ran out: try a higher limit, or bounds on the variables"
    return NoCertificateError(message + inequality.remarks())
