"""Certificates of H+ membership and of eigenvalue brackets.

Z(A) keeps the diagonal of A and has minus the modulus of each other entry. All rests on the
Collatz-Wielandt bounds: with r_i = (Z x^(m-1))_i / x_i^(m-1), the least H-eigenvalue of Z is at
least min r_i for any x > 0, and at most the largest r_i on the support of any x >= 0. If Z is
symmetric, it is even at most their mean weighted by x_i^m, which is the Rayleigh quotient.
"""

import hashlib
import math
from collections import Counter
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import cached_property
from typing import Any

from gddsos.certificates.checker.reading import MAX_DEGREE, index, rational, require
from gddsos.errors import CertificateFormatError

MAX_SHIFT = 2**18  # the widest power of two that a term may span
SHOWN_ENTRIES = 8  # a sentence names a tensor with more by its digest

KINDS = ("h_plus", "eigenvalue")

QUANTITIES = {
    "lambda_min": "the least H-eigenvalue of A",
    "spectral_radius": "the spectral radius of A",
    "lambda_min_bound": "the least H-eigenvalue of Z(A)",
}

Entries = dict[tuple[int, ...], Fraction]


@dataclass(frozen=True)
class Tensor:
    """The nonzero entries; if symmetric, one sorted index for each entry up to permutation."""

    order: int
    dim: int
    symmetric: bool
    entries: Entries

    def diagonal(self, i: int) -> Fraction:
        return self.entries.get((i,) * self.order, Fraction(0))

    def description(self) -> str:
        """What tells this tensor from others of its shape: its nonzero entries, or their digest."""
        lines = [f"A{list(key)} = {value}" for key, value in sorted(self.entries.items()) if value]
        if len(lines) > SHOWN_ENTRIES:
            digest = hashlib.sha256("\n".join(lines).encode()).hexdigest()
            return f"the entries of A have the SHA-256 digest\n  {digest}"
        if not lines:
            return "A is zero"
        head = f"the nonzero entries{', up to permutation,' * self.symmetric} are"
        return "\n  ".join([head, *lines])

    @cached_property
    def terms(self) -> Entries:
        """What each off-diagonal entry puts in the row of each of its heads, in modulus.

        The heads are all m places of a symmetric index, and otherwise the first place.
        """
        return {
            key: abs(value) * (Fraction(multinomial(key), self.order) if self.symmetric else 1)
            for key, value in self.entries.items()
            if min(key) != max(key)
        }


@dataclass(frozen=True)
class TensorClaim:
    """What was proved about `tensor`: that it is H+, or that `lower <= quantity <= upper`."""

    kind: str
    tensor: Tensor
    quantity: str
    lower: Fraction
    upper: Fraction | None

    @property
    def bound(self) -> Fraction:
        return self.lower

    def __str__(self) -> str:
        a = self.tensor
        subject = (
            f"the {'symmetric ' * a.symmetric}tensor A of order {a.order} and dimension {a.dim}"
            f" with {len(a.entries)} listed entries"
        )
        where = f"\nwhere {a.description()}"
        if self.upper is None:
            return f"{subject} is an H+-tensor{where}"
        ends = f"[{_decimal(self.lower, ROUND_FLOOR)}, {_decimal(self.upper, ROUND_CEILING)}]"
        refuted = self.upper < 0 and self.quantity != "spectral_radius"
        consequence = ", so A is not an H+-tensor" if refuted else ""
        return f"for {subject}, {QUANTITIES[self.quantity]} lies in {ends}{consequence}{where}"


def check(document: dict[str, Any]) -> TensorClaim:
    """The claim of an "h_plus" or "eigenvalue" document, if its proof holds."""
    claim, proof, bound = document["claim"], document["proof"], rational(document["bound"])
    tensor = read_tensor(claim["tensor"])
    if document["kind"] == "h_plus":
        require(bound == 0, "the bound of an H+ certificate must be 0")
        if "shares" in proof:
            _check_shares(tensor, proof["shares"])
        else:
            _check_below(tensor, proof, bound)
        return TensorClaim("h_plus", tensor, "lambda_min_bound", bound, None)

    quantity, upper = claim["quantity"], rational(claim["upper"])
    require(quantity in QUANTITIES, f"the quantity {quantity!r:.40} is unknown")
    z, least, most = tensor, bound, upper
    if quantity == "spectral_radius":
        require(all(v >= 0 for v in tensor.entries.values()), "the tensor has a negative entry")
        negated = {key: -value for key, value in tensor.entries.items()}
        z, least, most = Tensor(z.order, z.dim, z.symmetric, negated), -upper, -bound
    if quantity == "lambda_min":
        is_z = all(v <= 0 or min(key) == max(key) for key, v in tensor.entries.items())
        require(is_z, "the tensor has a positive off-diagonal entry")
    _check_below(z, proof, least)
    _check_above(z, proof["above"], most)
    return TensorClaim("eigenvalue", tensor, quantity, bound, upper)


def read_tensor(source: dict[str, Any]) -> Tensor:
    """The "tensor" of a claim."""
    order, dim = index(source["order"], MAX_DEGREE, "order"), index(source["dim"], 2**31, "dim")
    symmetric, entries = source["symmetric"], {}
    require(order >= 2, 'the "order" is below 2')
    for places, value in source["entries"]:
        key = tuple(index(i, dim) for i in places)
        require(len(key) == order, f"the entry {places!r:.60} needs {order} indices")
        require(not symmetric or list(key) == sorted(key), f"the entry {key} is not sorted")
        require(key not in entries, f"the entry {key} is listed twice")
        entries[key] = rational(value)
    return Tensor(order, dim, symmetric, entries)


def ratios(tensor: Tensor, vector: Any, levels: Any) -> dict[int, Fraction]:
    """The ratios of Z(A) on the support of a vector, whose items [q, e] stand for q * 2^e.

    With `levels`, a term that reaches below its head's level is left out, and none may only reach
    above. Such terms vanish, and no other changes, as level k of x is scaled by t^(m^-k), t -> 0.
    """
    require(len(vector) == tensor.dim, "a vector has the wrong length")
    x = [rational(q) for q, _ in vector]
    shifts = [e for _, e in vector]
    require(all(q >= 0 for q in x), "a vector has a negative entry")
    if levels is not None:
        require(len(levels) == tensor.dim and not tensor.symmetric, 'the "levels" are invalid')
        levels = [index(level, tensor.dim, "level") for level in levels]
    loads = {i: Fraction(0) for i, q in enumerate(x) if q}
    for key, weight in tensor.terms.items():
        if levels is not None:
            reached = [levels[i] for i in key]
            if min(reached) < reached[0]:
                continue
            require(max(reached) == reached[0], f"the entry {key} reaches above its level")
        if product := math.prod((x[i] for i in key), start=weight):
            total = sum(shifts[i] for i in key)
            for head in key if tensor.symmetric else key[:1]:
                shift = total - tensor.order * shifts[head]
                if abs(shift) > MAX_SHIFT:
                    raise CertificateFormatError(f"the exponents at {key} are too far apart")
                loads[head] += product * (1 << shift) if shift >= 0 else product / (1 << -shift)
    return {i: tensor.diagonal(i) - load / x[i] ** tensor.order for i, load in loads.items()}


def _check_below(tensor: Tensor, proof: dict[str, Any], bound: Fraction) -> None:
    below = ratios(tensor, proof["below"], proof.get("levels"))
    require(len(below) == tensor.dim, 'the vector "below" has a zero entry')
    for i, ratio in below.items():
        require(ratio >= bound, f'ratio {i} of the vector "below" is outside the bound')


def _check_above(tensor: Tensor, vector: Any, bound: Fraction) -> None:
    above, outside = ratios(tensor, vector, None), 'the vector "above" is outside the bracket'
    require(above, 'the vector "above" is zero')
    if max(above.values()) > bound:
        require(tensor.symmetric, outside)
        least = min(vector[i][1] for i in above)
        shifts = {i: tensor.order * (vector[i][1] - least) for i in above}
        require(max(shifts.values()) <= MAX_SHIFT, outside)
        mass = {i: rational(vector[i][0]) ** tensor.order * (1 << shifts[i]) for i in above}
        require(sum(mass[i] * (ratio - bound) for i, ratio in above.items()) <= 0, outside)


def _check_shares(tensor: Tensor, shares: Any) -> None:
    """The set F(A) of Shi and Zuluaga: by AM-GM, each term is dominated by its shares."""
    terms, spent = tensor.terms, {i: Fraction(0) for key in tensor.entries for i in key}
    require(tensor.symmetric, "shares are for symmetric tensors")
    require(len(shares) == len(terms), "each off-diagonal entry needs its shares")
    for (key, weight), texts in zip(terms.items(), shares, strict=True):
        parts = [rational(text) for text in texts]
        require(len(parts) == tensor.order and min(parts) >= 0, f"bad shares for the entry {key}")
        require(math.prod(parts) >= weight**tensor.order, f"the shares of {key} are too small")
        for i, part in zip(key, parts, strict=True):
            spent[i] += part
    for i, total in spent.items():
        require(total <= tensor.diagonal(i), f"the shares of index {i} pass its diagonal entry")


def multinomial(key: tuple[int, ...]) -> int:
    """The number of distinct permutations of an index."""
    return math.factorial(len(key)) // math.prod(map(math.factorial, Counter(key).values()))


def _decimal(value: Fraction, rounding: str) -> str:
    """Sixteen digits, rounded outwards so that the sentence stays true."""
    return f"{Context(16, rounding).divide(value.numerator, value.denominator):g}"
