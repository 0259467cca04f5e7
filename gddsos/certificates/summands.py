"""The right side of an identity, sorted into summands whose sign can be seen."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction

from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import Monomial, Poly
from gddsos.certificates.formula import (
    Expanded,
    Product,
    Sum,
    expanded,
    power,
    primitive,
    product,
    whole,
)
from gddsos.certificates.shortening import Block, rounded, shortened
from gddsos.certificates.squares import Shares, Square, circuit_squares
from gddsos.errors import NoCertificateError

Factors = tuple[Expanded, ...]

_MOST_LONE_MONOMIALS = 3  # more of them share one line, so that the squares stand out


class Summands:
    """The atoms of an identity, grouped by their factors, in the claim's variables.

    `original` takes a polynomial from local coordinates to those variables, and `half_lines` are
    the local coordinates that are never negative.
    """

    def __init__(self, original: Callable[[Poly], Poly], half_lines: set[int]) -> None:
        self._original, self._half_lines = original, half_lines
        self._squares: dict[Factors, list[Square]] = defaultdict(list)
        self._free: dict[Factors, list[Poly]] = defaultdict(list)
        self._circuits: list[Product] = []
        self._rest = Poly({})

    def add_square(self, factors: Sequence[Expanded], weight: Fraction, root: Poly) -> None:
        """A square in local coordinates."""
        self._squares[tuple(sorted(factors))].append((weight, self._original(root)))

    def add_free(self, factors: Sequence[Expanded], multiplier: Poly) -> None:
        """An equality's multiplier, in the claim's variables."""
        self._free[tuple(sorted(factors))].append(multiplier)

    def add_circuit(
        self, factors: Sequence[Expanded], inner: Monomial, c: Fraction, outer: Shares
    ) -> None:
        """A circuit in local coordinates: its squares, or else its terms with their reason."""
        try:
            for weight, root in circuit_squares(inner, c, outer):
                self.add_square(factors, weight, root)
        except NoCertificateError:
            terms = [*(self._monomial(b, v) for v, _, b in outer), self._monomial(c, inner)]
            weight, powers, _ = product(Fraction(1), [(factor, 1) for factor in factors])
            self._circuits.append(Product(weight, ((Sum(tuple(terms)), 1), *powers), "AM-GM"))

    def add_remainder(self, remainder: Poly) -> None:
        """The remainder in local coordinates: term by term, if each is a square times sides."""
        terms = remainder.fractions()
        odd = {key: [j for j, k in Counter(key).items() if k % 2] for key in terms}
        if any(c < 0 or not self._half_lines.issuperset(odd[key]) for key, c in terms.items()):
            self._rest = self._original(remainder)
            return
        for key, c in terms.items():
            sides = [self._original(Poly({(j,): 1})) for j in odd[key]]
            for side in sides:
                c *= abs(primitive(side)[0])
            half = tuple((Counter(key) - Counter(odd[key])).elements())[::2]
            self.add_square(list(map(_side, sides)), c, Poly({half: 1}))

    def products(self, shorten: bool = True) -> list[Product]:
        """All summands: squares, circuits, multiples of equalities, and what is left."""
        blocks = [Block(key, self._squares[key]) for key in sorted(self._squares, key=len)]
        for key, parts in self._free.items():
            blocks.append(Block(key, free=algebra.combine([(1, p) for p in parts])))
        last = []
        if self._rest.fractions():
            if (absorbed := rounded(blocks, self._rest)) is None:
                last = [whole(self._rest, "nonnegative within the bounds")]
            else:
                blocks = absorbed
        squares, multiples = [], []
        for factors, listed, free in shortened(blocks) if shorten else blocks:
            longest_first = sorted(listed, key=lambda square: -len(square[1].fractions()))
            squares += [power(weight, root, 2, factors) for weight, root in longest_first]
            if free.fractions():
                multiples.append(power(Fraction(1), free, 1, factors))
        monomials = [each for each in squares if all(len(base) == 1 for base, _ in each.powers)]
        if shorten and len(monomials) > _MOST_LONE_MONOMIALS:
            squares = [each for each in squares if any(len(base) > 1 for base, _ in each.powers)]
            squares.append(Product(Fraction(1), ((Sum(tuple(monomials)), 1),)))
        return [*squares, *self._circuits, *multiples, *last]

    def _monomial(self, c: Fraction, key: Monomial) -> Product:
        """A local monomial, as powers of the shifted variables."""
        powers = []
        for j, k in Counter(key).items():
            content, shifted = primitive(self._original(Poly({(j,): 1})))
            c *= content**k
            powers.append((expanded(shifted), k))
        return product(c, powers)


def _side(p: Poly) -> Expanded:
    """The positive multiple of p with coprime integers."""
    return expanded(algebra.combine([(1 / abs(primitive(p)[0]), p)]))
