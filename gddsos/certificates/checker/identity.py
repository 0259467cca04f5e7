"""Identities on a box: nonnegative multipliers times constraints, and the remainder they leave.

Everything here is in the box's local coordinates z: a bounded variable runs over [-1, 1], one with
a single bound over z >= 0, and any other over all reals.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Interval, Monomial, Poly, is_finite, limit
from gddsos.certificates.checker.reading import index, ratio, require

Factor = tuple[str, int]
Ratio = tuple[int, int]  # a numerator and a positive denominator

# A square with so many terms, and none longer than this, is multiplied out a row at a time.
_DENSE_TERMS, _PACKED_BITS = 24, 256
_FLOOR_BITS = 64  # a sum rounded down to so many places mostly saves adding up the fractions


def coordinates(interval: Interval, unit: Fraction = Fraction(1)) -> tuple[Fraction, Fraction]:
    """The shift and scale in x = shift + scale * z."""
    low, high = interval
    if is_finite(low) and is_finite(high):
        return (low + high) / 2, (high - low) / 2
    if is_finite(low) or is_finite(high):
        return (low, unit) if is_finite(low) else (high, -unit)
    return Fraction(0), unit


def side(kind: str, j: int, interval: Interval) -> Poly:
    """The polynomial in z that the lower or upper bound of variable j keeps nonnegative."""
    require(is_finite(interval[kind == "upper"]), "a factor uses a bound that does not exist")
    if all(map(is_finite, interval)):
        return Poly({(): 1, (j,): 1 if kind == "lower" else -1})
    return Poly({(j,): 1})


def multipliers(step: Any, count: int) -> Iterator[tuple[tuple[Factor, ...], Poly]]:
    """Each term's factors and multiplier. Their product is >= 0 on the feasible set."""
    atoms = _Atoms([algebra.read_monomial(key, count) for key in step.get("monomials", ())])
    last, multiplier = None, {}
    for term in step.get("terms", ()):
        factors = tuple([(kind, k) for kind, k in term["factors"]])
        listed = term.get("circuits", ()), term.get("squares", ()), term.get("free", ())
        if listed != last:  # long runs of terms differ only in their factors and scales
            last, multiplier = listed, atoms.total(*listed)
        if listed[2]:
            require("equality" in dict(factors), "a free multiplier has no equality")
        top, under = ratio(term["scale"])
        require(top > 0, "a multiplier's scale is not positive")
        yield factors, Poly({key: c * top for key, c in multiplier.items()}, under)


class _Atoms:
    """The two kinds of nonnegative polynomial, over one table of monomials."""

    def __init__(self, table: list[Monomial]) -> None:
        self.table = table
        self.even = [key[::2] == key[1::2] for key in table]

    def total(self, circuits: Any, squares: Any, free: Any) -> dict[Monomial, int]:
        total: dict[Monomial, int] = defaultdict(int)
        for circuit in circuits:
            self.add_circuit(total, circuit)
        self.add_squares(total, squares)
        for place, c in self.polynomial(free):
            total[self.table[place]] += c
        return {key: c for key, c in total.items() if c}

    def polynomial(self, pairs: Any) -> list[tuple[int, int]]:
        size = len(self.table)
        return [(index(place, size), int(c)) for place, c in pairs]

    def add_squares(self, total: dict[Monomial, int], squares: Any) -> None:
        """They are added up by pairs of places first, which costs less than by monomials."""
        gram: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        dense = []
        for text, pairs in squares:
            weight, root = int(text), self.polynomial(pairs)
            require(weight >= 0, "a square has a negative weight")
            limit(len(root) ** 2, algebra.MAX_WORK, "the size of a square")
            if len(root) >= max(_DENSE_TERMS, len(self.table) // 8) and _is_short(weight, root):
                dense.append((weight, root))
                continue
            for i, (left, a) in enumerate(root):
                row, twice = gram[left], 2 * weight * a
                row[left] += weight * a * a
                for right, b in root[:i]:
                    row[right] += twice * b
        for left, right, c in _packed_gram(dense):
            gram[left][right] += c
        for left, row in gram.items():
            for right, c in row.items():
                total[tuple(sorted(self.table[left] + self.table[right]))] += c

    def add_circuit(self, total: dict[Monomial, int], circuit: Any) -> None:
        """sum_j b_j z^v_j + c z^a, with even v_j and q a = sum_j k_j v_j for q = sum_j k_j.

        By the weighted AM-GM inequality it is nonnegative if prod_j (q b_j / k_j)^k_j >= |c|^q.
        """
        (place, text), *outer = circuit
        size = len(self.table)
        inner, c = self.table[index(place, size)], int(text)
        q, left, right = 0, 1, 1
        balance: Monomial = ()
        for place, k, text in outer:
            vertex, b = self.table[index(place, size)], int(text)
            q += index(k, 10**4, "weight")
            require(self.even[place], "a circuit's outer monomial is not a square")
            require(b >= 0 and k > 0, "a circuit's outer term has a wrong sign")
            limit(q * (b.bit_length() + c.bit_length() + len(vertex)), algebra.MAX_BITS, "a power")
            left, right, balance = left * b**k, right * k**k, balance + vertex * k
            total[vertex] += b
        require(q and sorted(balance) == sorted(inner * q), "a circuit's monomials do not balance")
        require(left * q**q >= right * abs(c) ** q, "a circuit's inner coefficient is too large")
        total[inner] += c


def _is_short(weight: int, root: list[tuple[int, int]]) -> bool:
    return weight.bit_length() <= 4 * _PACKED_BITS and all(
        c.bit_length() <= _PACKED_BITS for _, c in root
    )


def _packed_gram(
    squares: list[tuple[int, list[tuple[int, int]]]],
) -> Iterator[tuple[int, int, int]]:
    """The terms of a sum of squares, by pairs of places.

    A row of the Gram matrix is one integer, with a slot for each place. No entry reaches half of a
    slot's range, so with that half added to each, the slots can be read apart.
    """
    divisor = math.gcd(*(weight for weight, _ in squares)) or 1
    most = sum(w // divisor * sum(abs(c) for _, c in root) ** 2 for w, root in squares)
    width = most.bit_length() // 8 + 1  # in bytes
    rows: dict[int, int] = defaultdict(int)
    for weight, root in squares:
        packed = 0
        for place, c in sorted(root):  # so far it holds the places up to this one
            before, packed = packed, packed + (c << 8 * width * place)
            rows[place] += weight // divisor * c * (before + packed)
    half = 1 << 8 * width - 1
    for left, row in rows.items():
        halves = int.from_bytes(half.to_bytes(width, "little") * (left + 1), "little")
        slots = (row + halves).to_bytes(width * (left + 1), "little")
        for right in range(left + 1):
            entry = int.from_bytes(slots[right * width : (right + 1) * width], "little") - half
            yield left, right, entry * divisor


def check_scaling(p: Poly, degree: Any, vector: list[Fraction]) -> None:
    """Require that p, homogenised to an even degree, is diagonally dominant after scaling.

    `vector` has one positive entry for each variable, then one for the homogenising variable,
    which is number -1 here.
    """
    require(index(degree, algebra.MAX_DEGREE + 1) % 2 == 0 and degree, "the degree is not even")
    require(all(entry > 0 for entry in vector), "the scaling is not positive")
    x = algebra.from_fractions(((j,), entry) for j, entry in enumerate(vector)).terms
    whole = [x[j,] for j in range(len(vector))]
    limit(degree * max(whole).bit_length(), algebra.MAX_BITS, "a power")
    slack = [0] * len(whole)
    for key, c in p.terms.items():
        require(len(key) <= degree or not c, "the polynomial's degree is above the scaling's")
        row = (-1,) * (degree - len(key)) + key
        value = (c if row[0] == row[-1] else -abs(c)) * math.prod([whole[j] for j in row])
        for j in row:
            slack[j] += value
    require(min(slack) >= 0, "the scaled tensor is not diagonally dominant")


class Parabolas:
    """constant + sum_j (linear[j] z_j + square[j] z_j^2), times a positive number."""

    def __init__(self, constant: int, linear: dict[int, int], square: dict[int, int]) -> None:
        self._constant, self._linear, self._square = constant, linear, square
        self._minima = {j: self._least(j, -1, 1, 1) for j in linear.keys() | square.keys()}
        self._floor = (constant << _FLOOR_BITS) + sum(map(_floor, self._minima.values()))

    def settles(self, is_strict: bool, slab: tuple[int, int, int, int] | None = None) -> bool:
        """Whether the minimum over [-1, 1]^n is >= 0, or > 0 if `is_strict`.

        With `slab` = (j, low, high, under), z_j runs only from low / under to high / under.
        """
        floor, changed = self._floor, {}
        if slab:
            j = slab[0]
            changed[j] = self._least(*slab)
            floor += _floor(changed[j]) - _floor(self._minima.get(j, (0, 1)))
        if floor > 0:
            return True
        least = self._constant + sum(Fraction(*pair) for pair in (self._minima | changed).values())
        return least > 0 if is_strict else least >= 0

    def _least(self, j: int, low: int, high: int, under: int) -> Ratio:
        b, a = self._linear.get(j, 0), self._square.get(j, 0)
        pull = b * under
        if a > 0 and 2 * a * low < -pull < 2 * a * high:
            return -b * b, 4 * a
        return min((a * low + pull) * low, (a * high + pull) * high), under * under


def _floor(pair: Ratio) -> int:
    return (pair[0] << _FLOOR_BITS) // pair[1]


def underestimate(p: Poly, box: list[Interval]) -> Parabolas:
    """A separable quadratic below p on the box, by |z^a| <= sum_j (a_j / |a|) z_j^2."""
    unit = math.lcm(*set(map(len, p.terms)) - {0})
    unbounded = {j for key in p.terms for j in key}
    unbounded = {j for j in unbounded if not (is_finite(box[j][0]) and is_finite(box[j][1]))}
    linear: dict[int, int] = {}
    square: dict[int, int] = defaultdict(int)
    for key, c in p.terms.items():
        if not key or not c:
            continue
        if unbounded and not unbounded.isdisjoint(key):
            odd = {j for j in key if key.count(j) % 2}
            signs_known = all(is_finite(box[j][0]) != is_finite(box[j][1]) for j in odd)
            require(c > 0 and signs_known, "the remainder has a term that is unbounded below")
        elif len(key) == 1:
            linear[key[0]] = c * unit
        elif len(key) == 2 and key[0] == key[1]:
            square[key[0]] += c * unit
        elif c < 0 or key[::2] != key[1::2]:
            charge = abs(c) * (unit // len(key))
            for j in key:
                square[j] -= charge
    return Parabolas(p.terms.get((), 0) * unit, linear, square)
