"""`certify` beside z3, on published inequalities."""

import json
import math
import time
from fractions import Fraction

from benchmarks.harness import DATA
from benchmarks.suite import Part, Standing, at_least, at_most, table
from benchmarks.worker import TaskError, each

LIMIT, Z3_LIMIT = 30, 6  # seconds a claim
GRACE = 10  # seconds past the limit, after which our process is ended
DECIDED = ("proved", "refuted")
FAMILIES = {
    "harrison": "Harrison's examples",
    "flyspeck": "Flyspeck",
    "global": "Bounds on boxes",
    "prog": "Invariants of programs",
    "classic": "Classics",
}


def _relations(case):
    from gddsos.polynomials.reading import parse_relations

    return [each for text in (case["claim"], *case["given"]) for each in parse_relations(text)]


def _value(relation, point, number):
    """Term by term, with `number` for the coefficients."""
    names, terms = relation.body.variables, relation.body.terms.by_monomial().items()
    products = (math.prod((point[names[j]] for j in key), start=number(c)) for key, c in terms)
    return sum(products, number(0))


def _holds(relation, point, number):
    value = _value(relation, point, number)
    return value == 0 if relation.is_equality else value >= 0


def by_certify(case):
    import gddsos as gd
    import hierarchies as hi

    start = time.perf_counter()
    try:
        certificate = hi.certify(case["claim"], case["given"], time_limit=LIMIT)
    except gd.NoCertificateError as error:
        row = {"answer": "undecided", "seconds": time.perf_counter() - start}
        if error.point is not None:
            claim, *given = (_holds(each, error.point, Fraction) for each in _relations(case))
            row["answer"] = "refuted" if all(given) and not claim else "wrong"
        yield row
        return
    yield {"seconds": time.perf_counter() - start}
    try:
        gd.verify(certificate, hi.Inequality(case["claim"], case["given"]))
        yield {"answer": "proved"}
    except gd.VerificationError:
        yield {"answer": "wrong"}


def by_z3(case):
    import z3

    relations = _relations(case)
    point = {name: z3.Real(name) for each in relations for name in each.body.variables}
    claim, *given = (_holds(each, point, lambda c: z3.RealVal(str(c))) for each in relations)
    solver = z3.SolverFor("QF_NRA")
    solver.set(timeout=1000 * Z3_LIMIT)
    solver.add(*given, z3.Not(claim))
    yield {"answer": "undecided"}  # the clock starts here
    start = time.perf_counter()
    answer = {"unsat": "proved", "sat": "refuted"}.get(str(solver.check()), "undecided")
    yield {"answer": answer, "seconds": time.perf_counter() - start}


def _measure(task, timeout, jobs):
    def row(worker, case):
        family = case["name"].partition("_")[0]
        found = {"name": case["name"], "family": family if family in FAMILIES else "classic"}
        found |= {"answer": "undecided", "seconds": timeout}
        try:
            for figures in worker.stream(task, case, timeout=timeout):
                found |= figures
        except (TimeoutError, TaskError) as error:
            found["error"] = str(error)
        if (found["answer"], case["holds"]) in (("proved", False), ("refuted", True)):
            found["answer"] = "wrong"
        return found

    return each(row, json.loads((DATA / "inequalities.json").read_text(encoding="utf-8")), jobs)


def _count(rows, limit, family=None):
    chosen = [row for row in rows if family in (None, row["family"])]
    return sum(row["answer"] in DECIDED and row["seconds"] <= limit for row in chosen)


def _targets(rows):
    return [
        at_least("claims decided", _count(rows, LIMIT), 73),
        at_least("of Harrison's", _count(rows, LIMIT, "harrison"), 19),
        at_least("of the classics", _count(rows, LIMIT, "classic"), 10),
        at_most("wrong answers", sum(row["answer"] == "wrong" for row in rows), 0),
    ]


PARTS = {
    "certify": Part(
        lambda jobs: _measure(by_certify, LIMIT + GRACE, jobs),
        _targets,
        needs_data=True,
        takes_jobs=True,
    ),
    "z3": Part(lambda jobs: _measure(by_z3, Z3_LIMIT + 1, jobs), needs_data=True, takes_jobs=True),
}


def standings(certify, z3):
    solved = _count(certify, Z3_LIMIT), _count(z3, Z3_LIMIT)
    return [
        Standing(
            "inequalities.certify", "published inequalities", len(certify), Z3_LIMIT, "z3", solved
        )
    ]


def report(certify, z3):
    lines = [
        [
            title,
            sum(family in (None, row["family"]) for row in certify),
            _count(certify, LIMIT, family),
            _count(certify, Z3_LIMIT, family),
            _count(z3, Z3_LIMIT, family),
        ]
        for family, title in (*FAMILIES.items(), (None, "All"))
    ]
    header = ["Claims", "Count", *(f"gddsos, {limit} s" for limit in (LIMIT, Z3_LIMIT))]
    return f"""## Proving inequalities

The claims are Harrison's examples for HOL Light, the benchmarks of ValidSDP, and classics such as
Schur's and Robinson's. The table counts those that are proved or refuted. `certify` has {LIMIT} s a claim,
with the check of its certificate; the next column counts the answers of the same run that came within {Z3_LIMIT} s.
Each certificate is verified against the claim as typed, and each counterexample in fractions. z3 has
{Z3_LIMIT} s a claim, with its solver for QF_NRA on the expanded polynomials, and gives no certificate.

{table([*header, f"z3, {Z3_LIMIT} s"], lines)}"""
