"""Certificates as proofs for Coq.

- `prelude.v`: a checker of polynomial inequalities, proved sound. Every file begins with it.
- `terms`: polynomials, and the terms that show their signs.
- `intervals`: interval arithmetic with reasons.
- `context`: the facts at one place of a proof.
- `identities`: the rule `identity`.
- `steps`: a lemma for each step.
- `bounds`: the bounds of defined variables.
- `theorem`: the claim as typed.

Nothing here has to be trusted: read the theorem, and let Coq check the rest.
"""

from importlib.resources import files
from typing import Any

from gddsos._files import StrPath, atomic_writer
from gddsos.certificates.checker import verify
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.coq.bounds import without_bounds
from gddsos.certificates.coq.steps import Script
from gddsos.certificates.coq.terms import refusal
from gddsos.certificates.coq.theorem import Theorem


def to_coq(document: dict[str, Any]) -> str:
    """The text of a .v file that states the certificate's claim and proves it."""
    if document["kind"] not in ("bound", "infeasible"):
        raise refusal(f"it is of the kind {document['kind']!r}, and no inequality of polynomials")
    claim = verify(document)
    if claim.integers or claim.matrices or claim.powers:
        raise refusal("its claim has integer variables, matrices or real powers")
    theorem, script, statement = Theorem(claim), Script(), document.get("statement")
    conclusion = theorem.typed(statement) if statement else theorem.expanded()
    main = script.prove(document["proof"], Obligation(claim, claim.goal, claim.box))
    main = without_bounds(script, claim, main)
    ending = theorem.prove(script, main, *conclusion)
    prelude = files(__name__).joinpath("prelude.v").read_text(encoding="utf-8")
    return "\n".join([prelude, "Local Open Scope positive_scope.\n", *script.lines, ending])


def save(document: dict[str, Any], path: StrPath) -> None:
    """Write that file. A proof that is refused writes nothing."""
    text = to_coq(document)
    with atomic_writer(path) as stream:
        stream.write(text)
