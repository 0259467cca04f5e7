"""Writing the JSON format of the POEMA collection."""

import json
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

from gddsos.errors import InputError
from gddsos.polynomials import printing
from gddsos.polynomials.text.expansion import Monomial
from gddsos.polynomials.text.scanner import shown
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats.decimals import is_decimal, numeral


def lines(problem: ProblemData) -> Iterator[str]:
    """The lines of a POEMA file. Bounds become constraints, since the format has none."""
    entries = [_entry('">=0"', g.terms.by_monomial()) for g in problem.inequalities]
    entries += [_entry('"=0"', h.terms.by_monomial()) for h in problem.equalities]
    for j, name in enumerate(problem.variables):
        if not name.isprintable():
            raise InputError(f"the name {shown(name)} is not printable text; rename it")
        lower, upper = problem.bounds[name]
        bare: dict[Monomial, Fraction] = {(j,): Fraction(1)}
        if lower is not None and upper is not None and is_decimal(lower) and is_decimal(upper):
            entries.append(_entry(f"[{numeral(lower)}, {numeral(upper)}]", bare))
            continue
        for end, allowed in ((lower, '">=0"'), (upper, '"<=0"')):
            if end is not None:
                entries.append(_entry(allowed, bare | ({(): -end} if end else {})))
    sense = '"inf"' if problem.sense == "minimize" else '"sup"'
    yield "{"
    yield '  "type": "polynomial",'
    yield f'  "variables": {json.dumps(problem.variables)},'
    yield f'  "nvar": {len(problem.variables)},'
    if integers := set(problem.integers):
        types = ["integer" if name in integers else "real" for name in problem.variables]
        yield f'  "vartypes": {json.dumps(types)},'
    yield f'  "objective":\n{_entry(sense, problem.objective.terms.by_monomial())},'
    yield '  "constraints": ['
    if entries:
        yield ",\n".join(entries)
    yield "  ]"
    yield "}"


def _entry(allowed: str, terms: dict[Monomial, Fraction]) -> str:
    """An objective or a constraint. JSON has no 1/3, so "exact" keeps what "terms" must round."""
    rows = []
    for key, value in terms.items():
        powers = {j + 1: len(list(run)) for j, run in groupby(key)}
        monomial = f", {list(powers.values())}, {list(powers)}" if key else ""
        rows.append(f"\n      [{numeral(value)}{monomial}]")
    is_whole = all(value.denominator == 1 and abs(value) < 2**63 for value in terms.values())
    fields = f'"coeftype": "{"Int64" if is_whole else "Float64"}", "terms": [{",".join(rows)}]'
    if not all(map(is_decimal, terms.values())):
        fields += f',\n      "exact": {json.dumps(list(map(printing.number, terms.values())))}'
    return f'    {{"set": {allowed}, "polynomial": {{{fields}}}}}'
