"""`certify`: the methods take turns, until one proves the claim or refutes it."""

from collections.abc import Iterable, Iterator
from typing import Any

from gddsos._names import shown_name
from gddsos.certificates.certificate import Certificate
from gddsos.core import log, portfolio, statistics
from gddsos.core.budget import Budget
from gddsos.errors import NoCertificateError
from hierarchies.claims.goal import Case
from hierarchies.claims.inequality import Inequality
from hierarchies.methods import CERTIFY, CERTIFY_NAMES, REFUTE

# In the first round each method gets this part of the time, so that easy claims end early.
_FIRST_SHARE, _MOST_FIRST_SECONDS = 1 / 15, 4.0


def certify(
    claim: Any,
    subject_to: Any = (),
    bounds: Any = None,
    time_limit: float | None = 60,
    *,
    methods: Iterable[str] | str | None = None,
    verbose: bool = False,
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
        methods: The names of the methods to use; or, each after a `-`, those to leave out.
        verbose: Whether to print what each method did.

    Raises:
        NoCertificateError: Its `point` is a counterexample in Fractions. If that is None, the
            claim is undecided, and the message says what was tried.
    """
    budget, names = Budget.of(time_limit), portfolio.chosen(methods, CERTIFY_NAMES)
    case = Case(Inequality(claim, subject_to, bounds))
    first_seconds = min(_FIRST_SHARE * budget.seconds, _MOST_FIRST_SECONDS)
    with log.shown(verbose), statistics.collecting() as table:
        with budget.enforced():
            jobs = (job for job in _jobs(case) if job[0].name in names)
            any(portfolio.turns(jobs, budget, first_seconds))
        for line in table.lines():
            log.logger.info(line)
    if case.certificate is not None:
        return case.certificate
    if case.counterexample is not None:
        raise _refuted(case.inequality, case.counterexample)
    raise _undecided(case.inequality, [name for name in table.rows if name in names], budget)


def _jobs(case: Case) -> Iterator[tuple[portfolio.Method[Any], Any]]:
    """The goals come last, since those of a strict claim rest on the points that were seen."""
    yield from ((method, case) for method in REFUTE)
    yield from ((method, goal) for goal in case.goals() for method in CERTIFY)


def _refuted(inequality: Inequality, values: list[Any]) -> NoCertificateError:
    point = dict(zip(inequality.variables, values, strict=True))
    where = ", ".join(f"{shown_name(name)} = {x}" for name, x in point.items())
    message = f"the claim is false at {where or 'every point'}"
    return NoCertificateError(message + inequality.remarks(), point)


def _undecided(inequality: Inequality, tried: list[str], budget: Budget) -> NoCertificateError:
    message = f"the claim is neither proved nor refuted. Tried: {', '.join(tried) or 'nothing'}"
    if inequality.is_strict:
        message += (
            ". A strict claim is proved only if its two sides stay a fixed distance apart: "
            "try it with <= or >="
        )
    if budget.is_spent:
        message += ". The time ran out: try a higher limit, or bounds on the variables"
    return NoCertificateError(message + inequality.remarks())
