"""Turning Perron vectors into certificates."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Bools, Ints
from gddsos.certificates.certificate import Certificate
from gddsos.certificates.checker import tensors as checker
from gddsos.errors import NoCertificateError
from gddsos.tensors.form import Form, Vector
from gddsos.tensors.perron import Perron
from gddsos.tensors.storage import Tensor

_DENOMINATORS = (10**3, 10**6)  # of the fractions that are tried on the boundary


def eigenvalue_certificate(
    tensor: Tensor, quantity: str, lower: float, upper: float, found: Perron
) -> Certificate:
    """For a bracket that `found` proved in floats, with every rounding error allowed for."""
    if not (tensor.dim and math.isfinite(lower) and math.isfinite(upper)):
        raise NoCertificateError("the tensor is empty, or its bracket is not finite")

    def build() -> tuple[Any, Any]:
        claim = {"tensor": _listing(tensor), "quantity": quantity, "upper": str(Fraction(upper))}
        return claim, _bracket_proof(tensor, found)

    return Certificate("eigenvalue", Fraction(lower), build)


def refutation_certificate(tensor: Tensor, found: Perron) -> Certificate:
    """A bracket below zero for the least eigenvalue of Z(A)."""
    listing, proof = _listing(tensor), _bracket_proof(tensor, found)
    exact = checker.read_tensor(listing)
    lower = min(checker.ratios(exact, proof["below"], proof.get("levels")).values())
    upper = max(checker.ratios(exact, proof["above"], None).values())
    claim = {"tensor": listing, "quantity": "lambda_min_bound", "upper": str(-_short(-upper))}
    return Certificate("eigenvalue", _short(lower), lambda: (claim, proof))


def membership_certificate(tensor: Tensor, found: Perron) -> Certificate:
    """A proof that the tensor is H+, from the Perron vectors of its blocks."""
    proof = _lower_proof(tensor, found)
    if np.all(found.lower >= 0):
        return Certificate("h_plus", Fraction(0), lambda: ({"tensor": _listing(tensor)}, proof))

    # On the boundary only the exact Perron vector will do, or the exact shares that it gives.
    listing = _listing(tensor)
    exact = checker.read_tensor(listing)
    unproved = _unproved(exact, proof, found.component)
    x = _relative_to_first(found)
    for limit in _DENOMINATORS:
        if unproved.any():
            for i in np.flatnonzero(unproved).tolist():
                nearby = Fraction(x.mantissa[i]).limit_denominator(limit)
                proof["below"][i] = [str(nearby), int(x.exponent[i])]
            unproved = _unproved(exact, proof, found.component)
    if unproved.any():
        proof = {"shares": _rational_shares(tensor, exact, found, proof["below"], unproved)}
    return Certificate("h_plus", Fraction(0), lambda: ({"tensor": listing}, proof))


def _listing(tensor: Tensor) -> dict[str, Any]:
    entries = zip(tensor.indices.tolist(), tensor.entries.exact(), strict=True)
    return {
        "order": tensor.order,
        "dim": tensor.dim,
        "symmetric": tensor.is_symmetric,
        "entries": [[key, str(value)] for key, value in entries],
    }


def _items(x: Vector, support: Bools | bool = True) -> list[Any]:
    integers = np.ldexp(x.mantissa, 53).astype(np.int64) * support
    zeros = np.frexp(integers & -integers)[1] - 1
    pairs = (integers >> zeros.clip(min=0)).tolist(), ((x.exponent - 53 + zeros) * support).tolist()
    return [[str(q), e] for q, e in zip(*pairs, strict=True)]


def _lower_proof(tensor: Tensor, found: Perron) -> dict[str, Any]:
    proof = {"below": _items(found.below)}
    if not tensor.is_symmetric and len(found.lower) > 1:
        proof["levels"] = found.component.tolist()
    return proof


def _bracket_proof(tensor: Tensor, found: Perron) -> dict[str, Any]:
    above = _items(found.above, found.support & (found.component == found.upper.argmin()))
    return {**_lower_proof(tensor, found), "above": above}


def _short(value: Fraction) -> Fraction:
    """`value` rounded down to some 60 bits, which keeps its sign."""
    unit = Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - 60)
    return value // unit * unit


def _unproved(exact: checker.Tensor, proof: dict[str, Any], component: Ints) -> Bools:
    """The indices of the blocks in which some exact ratio is negative."""
    ratios = checker.ratios(exact, proof["below"], proof.get("levels"))
    return np.isin(component, component[[i for i, ratio in ratios.items() if ratio < 0]])


def _relative_to_first(found: Perron) -> Vector:
    """The Perron vectors, each scaled to begin with 1."""
    first = found.below[np.unique(found.component, return_index=True)[1][found.component]]
    return Vector.of(found.below.mantissa / first.mantissa, found.below.exponent - first.exponent)


def _rational_shares(
    tensor: Tensor, exact: checker.Tensor, found: Perron, vector: list[Any], unproved: Bools
) -> list[list[str]]:
    """Exact shares: those of `vector` where it is a proof, elsewhere fractions of the diagonal."""
    failure = NoCertificateError(
        "the tensor is within the tolerance of the boundary of the H+-tensors, and neither its "
        "scaling nor its shares round to an exact proof; it may lie just outside, as rounded "
        "entries often do. Give the entries as Fractions, or raise the diagonal slightly"
    )
    if not exact.symmetric:
        raise failure
    shares, result = Form.of(tensor).shares(found.below).T.tolist(), []
    spent = [Fraction(0)] * exact.dim
    for (key, weight), floats in zip(exact.terms.items(), shares, strict=True):
        if unproved[key[0]]:
            budgets = [exact.diagonal(i) for i in key]
            parts = [
                (Fraction(share) / budget).limit_denominator(_DENOMINATORS[-1]) * budget
                for share, budget in zip(floats, budgets, strict=True)
            ]
        else:
            items = [vector[i] for i in key]
            x = [Fraction(q) * Fraction(2) ** (e - items[0][1]) for q, e in items]
            parts = [math.prod(x, start=weight) / item**exact.order for item in x]
        for i, part in zip(key, parts, strict=True):
            spent[i] += part
        if math.prod(parts) < weight**exact.order or any(spent[i] > exact.diagonal(i) for i in key):
            raise failure
        result.append([str(part) for part in parts])
    return result
