"""`Certificate`: a claim and its proof, to verify, save, load and show."""

from __future__ import annotations

import json
from collections.abc import Callable
from decimal import Context
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gddsos._files import StrPath, atomic_writer
from gddsos.certificates.checker import reading, verify, versions
from gddsos.certificates.checker.claim import KINDS, read_bound

if TYPE_CHECKING:
    from gddsos.certificates.display import CertificateView
    from gddsos.polynomials.polynomial import Polynomial


class Certificate:
    """A claim with its proof in rational numbers. The proof is written out on first use.

    Results and cones make certificates, and `Certificate.load` opens a saved one. Printing one
    gives its claim and its identity, which Jupyter shows as a formula.

    Attributes:
        kind: `"bound"`, `"infeasible"`, `"unbounded"`, `"h_plus"` or `"eigenvalue"`.
        bound: The proved bound, a Fraction. It is 0 for nonnegativity, and if there is none.
        cone: The name of the cone that gave the proof, if one did.
    """

    def __init__(
        self,
        kind: str,
        bound: Fraction,
        build: Callable[[], tuple[Any, Any]],
        cone: str | None = None,
    ) -> None:
        """Not public. `build` returns the document's "claim" and "proof"."""
        self.kind, self.bound, self.cone = kind, bound, cone
        self._build = build
        self.statement: dict[str, Any] | None = None  # the claim as typed, for the file

    @classmethod
    def load(cls, path: StrPath) -> Certificate:
        """Open a saved certificate, and verify it."""
        return _from_document(reading.document(path), check=True)

    def save(self, path: StrPath) -> None:
        """Write the JSON file. If that fails, a file already at `path` stays whole."""
        text = json.dumps(self._document, separators=(",", ":"))
        with atomic_writer(path) as stream:
            stream.write(text + "\n")

    def to_dict(self) -> dict[str, Any]:
        """The content of the JSON file. It is shared: copy it before you change it."""
        return self._document

    def verify(self) -> Any:
        """Check the proof exactly, and return its claim; the same as `gddsos.verify`."""
        return verify(self)

    def multipliers(self) -> dict[tuple[str, ...], Polynomial]:
        """The multiplier of each product of constraints, by the names of its factors.

        With `remainder()`, they add up exactly to the objective's distance from the bound.
        """
        return self._view.multipliers()

    def remainder(self) -> Polynomial:
        """What the multipliers leave of the identity. It is nonnegative on the box."""
        return self._view.remainder()

    def squares(self) -> list[tuple[Fraction, Polynomial]]:
        """For a claim on all of R^n, weights w >= 0 and roots q with objective - bound = sum w q^2.

        Raises:
            NoCertificateError: The proof does not turn into rational squares.
        """
        return self._view.squares()

    def to_sympy(self) -> Any:
        """The identity as an unevaluated SymPy equation, whose two sides expand to the same."""
        return self._view.to_sympy()

    def to_latex(self) -> str:
        """The identity, or a whole proof of `hierarchies.certify`, for LaTeX's math mode."""
        return self._view.latex()

    def to_coq(self) -> str:
        """The text of a .v file that states the claim over Coq's reals, and proves it.

        Raises:
            InputError: The proof is too large, or has a rule with no translation.
        """
        from gddsos.certificates.coq import to_coq

        return to_coq(self._document)

    def __str__(self) -> str:
        return self._view.text()

    def __repr__(self) -> str:
        if self.kind in ("infeasible", "unbounded"):
            return f"<Certificate: {self.kind}>"
        bound = Context(prec=12).divide(self.bound.numerator, self.bound.denominator)
        return f"<Certificate: {self.kind} {bound:g}>"

    def _repr_latex_(self) -> str | None:
        return f"$${self.to_latex()}$$" if self._view.has_formula else None

    def __reduce__(self) -> Any:
        return _from_document, (self._document,)

    @cached_property
    def _document(self) -> dict[str, Any]:
        claim, proof = self._build()
        version = versions.needed(claim, proof) if self.kind in KINDS else 1
        header = {"format": reading.FORMAT, "version": version, "kind": self.kind}
        bound = reading.written(self.bound)
        origin: dict[str, Any] = {"cone": self.cone} if self.cone else {}
        origin |= {"statement": self.statement} if self.statement else {}
        return {**header, "bound": bound, **origin, "claim": claim, "proof": proof}

    @cached_property
    def _view(self) -> CertificateView:
        from gddsos.certificates.display import CertificateView

        return CertificateView(self._document)


def _from_document(document: dict[str, Any], check: bool = False) -> Certificate:
    if check:
        verify(document)
    parts = document["claim"], document["proof"]
    bound = read_bound(document["kind"], document["bound"])
    certificate = Certificate(document["kind"], bound, lambda: parts, document.get("cone"))
    certificate.statement = document.get("statement")
    return certificate
