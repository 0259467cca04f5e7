"""Multiplying out what a text says, exactly and within a budget of work.

A short text can ask for any amount of work, in one step or in many. So every step is priced
before it is taken, in products of two small terms, and paid from a credit that starts at
`FIRST_CREDIT` and grows with the tokens read. The cost of reading is then linear in the text.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from gddsos.errors import TooLargeError
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.terms import Terms, TypedSquare

Number = int | Fraction
Monomial = tuple[int, ...]  # sorted 0-based variables, each as often as its power
TermSum = dict[Monomial, Number]  # with no zero coefficient

MAX_BITS = exact.MAX_DENOMINATOR_BITS
MAX_DIGITS = int(MAX_BITS * math.log10(2))
MAX_TERMS = 2_000_000
FIRST_CREDIT = 200_000
CREDIT_PER_TOKEN = 16
SAVED_PER_TOKEN = 2  # so that a long plain start cannot pay for a bomb at the end

_SMALL_BITS = 512  # arithmetic on shorter numbers costs no more than handling a term
_SMALL_DEGREE = 16


class Expander:
    """Arithmetic on `TermSum`. It raises a TooLargeError, with no place, before it passes a limit.

    Args:
        tokens_read: Tells how much of the input has been read.
    """

    def __init__(self, tokens_read: Callable[[], int]) -> None:
        self._tokens_read = tokens_read
        self._tokens_credited = 0
        self._credit = FIRST_CREDIT
        # By the id of a sum: the sum itself, so that the id stays its own, and its typed squares.
        self._squares: dict[int, tuple[TermSum, list[tuple[Number, TermSum, int]]]] = {}

    def number(self, numeral: str) -> Number:
        """The exact value of a decimal numeral."""
        if len(numeral) < 19 and numeral.isdigit():
            return int(numeral)
        digits, _, exponent = numeral.lower().partition("e")
        if len(digits) > MAX_DIGITS + 2 or len(exponent) > 20:
            raise _long_number()
        if abs(int(exponent or 0)) > MAX_DIGITS:
            raise _long_number()
        if len(digits) > _SMALL_BITS // 4:
            self._credit += 2 * len(digits)  # digits that are written out pay for themselves
        top, under = Decimal(numeral).as_integer_ratio()
        return self.checked(top if under == 1 else Fraction(top, under))

    def checked(self, value: Number) -> Number:
        """A number that has just been computed, paid for if it is long."""
        if (bits := _bits(value)) > _SMALL_BITS:
            self._pay(1, 0, bits)
        return value

    def monomial(self, variables: list[int]) -> Monomial:
        """The product of these variables, paid for if it is long."""
        if len(variables) >= _SMALL_DEGREE:
            self._pay(1, len(variables), 0)
        return tuple(sorted(variables))

    def add(self, total: TermSum, terms: TermSum, sign: int = 1) -> None:
        """Add `sign * terms` to `total`, in place."""
        self._inherit(total, terms, sign)
        if len(terms) > 1:
            self._pay(len(terms) // 2, 0, 0)
        for key, value in terms.items():
            if key not in total:
                total[key] = value if sign > 0 else -value
            elif merged := total[key] + value if sign > 0 else total[key] - value:
                total[key] = self.checked(merged)
            else:
                del total[key]
        if len(total) > MAX_TERMS:
            raise TooLargeError(f"the polynomial has more than {MAX_TERMS:,} terms, the limit")

    def scaled(self, terms: TermSum, factor: Number) -> TermSum:
        """`factor * terms`, for a factor that is not zero."""
        self._pay(len(terms), 0, 0)
        factor = factor.numerator if factor.denominator == 1 else factor
        scaled = {key: self.checked(value * factor) for key, value in terms.items()}
        return self._inherit(scaled, terms, factor)

    def copied(self, terms: TermSum) -> TermSum:
        """The same sum, to be changed in place."""
        return self._inherit(dict(terms), terms, 1)

    def product(self, left: TermSum, right: TermSum) -> TermSum:
        """`left * right`."""
        (ones, under), (others, other_under) = self._cleared(left), self._cleared(right)
        bits = _most_bits(ones, under) + _most_bits(others, other_under)
        self._pay(len(left) * len(right), _degree(left) + _degree(right), bits)
        pairs = ((a + b, u * v) for a, u in ones.items() for b, v in others.items())
        product = self._collected(pairs, under * other_under)
        for terms, factor in ((left, right), (right, left)):
            if factor.keys() == {()}:
                return self._inherit(product, terms, factor[()])
        return self._as_power(product, left, 2) if len(left) > 1 and left == right else product

    def power(self, base: TermSum, exponent: int) -> TermSum:
        """`base ** exponent`, for an exponent of at least 0."""
        if exponent == 0:
            return {(): 1}
        if exponent == 1 or not base:
            return base
        if exponent > MAX_BITS:
            raise TooLargeError(
                f"the exponent is too large; the limits are degree {monomials.MAX_DEGREE:,} "
                f"and numbers of {MAX_DIGITS:,} digits"
            )
        degree = _degree(base) * exponent
        if len(base) == 1:
            [(key, value)] = base.items()
            self._pay(1, degree, (_bits(value) - 1) * exponent)
            return {tuple(sorted(key * exponent)): self.checked(value**exponent)}
        monomials.check_size(1, degree)
        choices = math.comb(len(base) + exponent - 1, exponent)
        variables = len({j for key in base for j in key})
        if choices > len(base) * exponent * math.comb(variables + degree, degree):
            result = base  # most choices give the same monomial, so collect after each factor
            for _ in range(exponent - 1):
                result = self.product(result, base)
            return self._as_power(result, base, exponent)
        whole, under = self._cleared(base)
        bits = exponent * math.log2(max(under, sum(map(abs, whole.values()))))
        self._pay(choices, degree, int(bits))
        result = self._collected(_multinomial(whole, exponent), under**exponent)
        return self._as_power(result, base, exponent)

    def polynomial(
        self, terms: TermSum, names: tuple[str, ...], places: Sequence[int] | Mapping[int, int]
    ) -> Terms:
        """The terms in which the variable j of `terms` is `names[places[j]]`."""
        # Its arrays give every term the highest degree and the common denominator.
        whole, under = self._cleared(terms)
        self._pay(len(terms) * (_degree(terms) // _SMALL_DEGREE), 0, 0)
        rows = monomials.from_tuples(sorted([places[j] for j in key]) for key in whole)
        result = Terms.from_exact(names, rows, exact.integers(whole.values()), under)
        if id(terms) not in self._squares:
            return result
        used = {j for key in terms for j in key}  # a variable of a base may have cancelled
        return result.with_squares(
            TypedSquare(Fraction(weight), self.polynomial(base, names, places), power)
            for weight, base, power in self._squares[id(terms)][1]
            if all(map(used.issuperset, base))
        )

    def _as_power(self, result: TermSum, base: TermSum, exponent: int) -> TermSum:
        if exponent % 2 == 0:
            self._squares[id(result)] = result, [(1, dict(base), exponent)]
        return result

    def _inherit(self, result: TermSum, terms: TermSum, factor: Number) -> TermSum:
        """Add the typed squares of `factor * terms` to those of `result`."""
        if id(terms) in self._squares:
            scaled = [(factor * w, base, power) for w, base, power in self._squares[id(terms)][1]]
            self._squares.setdefault(id(result), (result, []))[1].extend(scaled)
        return result

    def _cleared(self, terms: TermSum) -> tuple[dict[Monomial, int], int]:
        """Integer coefficients, and their common denominator."""
        common = 1
        for under in {value.denominator for value in terms.values()} - {1}:
            common = math.lcm(common, under)
            if common.bit_length() > MAX_BITS:
                raise TooLargeError(
                    f"the coefficients' common denominator passes {MAX_DIGITS:,} digits, the limit"
                )
            self.checked(common)
        if common.bit_length() > _SMALL_BITS:
            self._pay(len(terms) * (common.bit_length() // _SMALL_BITS), 0, 0)
        return {key: v.numerator * (common // v.denominator) for key, v in terms.items()}, common

    def _collected(self, pairs: Iterable[tuple[Monomial, int]], under: int) -> TermSum:
        """The sum of terms whose variables are in any order, divided by `under`."""
        sums: dict[Monomial, int] = {}
        for factors, value in pairs:
            key = tuple(sorted(factors))
            sums[key] = sums.get(key, 0) + value
        if under == 1:
            return {key: value for key, value in sums.items() if value}
        self._pay(len(sums), 0, 0)
        return {key: Fraction(value, under) for key, value in sums.items() if value}

    def _pay(self, count: int, degree: int, bits: int) -> None:
        """Pay for `count` terms of this degree, with coefficients of this length."""
        monomials.check_size(1, degree)
        if bits > MAX_BITS:
            raise _long_number()
        price = count * (1 + degree // _SMALL_DEGREE + (bits // _SMALL_BITS) ** 2)
        read = self._tokens_read()
        earned = CREDIT_PER_TOKEN * (read - self._tokens_credited)
        most = min(FIRST_CREDIT + SAVED_PER_TOKEN * read, MAX_TERMS)
        self._credit, self._tokens_credited = min(self._credit + earned, most) - price, read
        if self._credit < 0:
            raise TooLargeError(
                f"multiplying out passes the limit for text, about {FIRST_CREDIT:,} products of "
                "terms; build this with Polynomial arithmetic or Polynomial.from_arrays"
            )


def _multinomial(base: dict[Monomial, int], exponent: int) -> list[tuple[Monomial, int]]:
    """One term of the power for each multiset of `exponent` terms of the base."""
    # chosen[j] is the j-th power of the sum of the terms that the loop has passed.
    chosen: dict[int, list[tuple[Monomial, int]]] = {0: [((), 1)]}
    for place, (key, value) in enumerate(base.items(), 1):
        for j in sorted(chosen, reverse=True):
            room = exponent - j
            for times in range(max(room, 1) if place == len(base) else 1, room + 1):
                factors, weight = key * times, math.comb(j + times, j) * value**times
                longer = [(a + factors, u * weight) for a, u in chosen[j]]
                chosen.setdefault(j + times, []).extend(longer)
    return chosen[exponent]


def _degree(terms: TermSum) -> int:
    return max(map(len, terms), default=0)


def _bits(value: Number) -> int:
    return (abs(value.numerator) | value.denominator).bit_length()


def _most_bits(whole: dict[Monomial, int], under: int) -> int:
    return max(map(int.bit_length, (under, *whole.values())))


def _long_number() -> TooLargeError:
    return TooLargeError(f"a number would have more than {MAX_DIGITS:,} digits, the limit")
