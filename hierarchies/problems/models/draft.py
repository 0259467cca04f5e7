"""The problem that grows while a model is read. It knows neither host."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos._names import shown_name
from gddsos.certificates.checker.algebra import End, enclose, is_finite
from gddsos.certificates.standard import as_poly
from gddsos.errors import InputError
from gddsos.polynomials import exact
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.semidefinite import Matrix
from gddsos.polynomials.terms import Terms, TypedSquare
from hierarchies.problems.data import Interval, ProblemData
from hierarchies.problems.lifting import Lifter
from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.sources import Dual, Share, Source

# Gives a host's variable its value, from the values by variable number; or takes the value away.
Setter = Callable[[Floats | None], None]
# The reverse: the numbers of a host's variable's entries, and their present values or None.
Getter = Callable[[], tuple[Ints, Floats | None]]
# How fast a polynomial grows with the slack of the constraint that it states; see `Share`.
Rate = float | Callable[[], Floats]

_LARGEST_ROOT = 1024  # of an exponent that comes as a float; CVXPY has the same limit
_MOST_MEAN_DEGREE = 12  # of the product under one root; beyond it each factor gets its own power
_EXPONENT_ROUNDING = 1e-14  # relative; how far such a float may lie from its fraction


class ConvertedModel(NamedTuple):
    """A model as plain data, the way back to its variables, and remarks on how it was read."""

    data: ProblemData
    names: tuple[str, ...]
    setters: tuple[Setter, ...]
    remarks: tuple[str, ...]
    getters: tuple[Getter, ...] = ()

    def assign(self, point: Mapping[str, float] | None) -> None:
        """Give the host's variables their values at `point`, or None; clear its duals."""
        for source in self.data.sources or ():
            if source.setter is not None:
                source.setter(None)
        values = None if point is None else np.array([0.0, *(point[n] for n in self.names)])
        for setter in self.setters:
            setter(values)

    def present_values(self) -> dict[str, float]:
        """The values that the host's variables hold now."""
        values = np.full(1 + len(self.names), np.nan)
        for numbers, entries in (getter() for getter in self.getters):
            if entries is not None:
                values[numbers] = entries
        pairs = zip(self.names, values[1:].tolist(), strict=True)
        return {name: value for name, value in pairs if math.isfinite(value)}


def refusal(what: str) -> InputError:
    """The error for a part of a model that has no polynomial form here."""
    return InputError(
        f"cannot take {what}: a model may have polynomials, quotients, rational powers, norms, "
        "abs, max and min, and convex uses of eigenvalues and matrix norms"
    )


def as_exponent(value: float | Fraction) -> Fraction:
    """The simple fraction that an exponent such as `1/3` stands for, or else its digits."""
    fraction = Fraction(value).limit_denominator(_LARGEST_ROOT)
    if abs(float(fraction) - float(value)) > _EXPONENT_ROUNDING * abs(float(value)):
        return value if isinstance(value, Fraction) else Fraction(repr(float(value)))
    return fraction


class Draft:
    """Variables, numbered from 1, and constraints. The user's variables are declared first.

    Attributes:
        is_as_in_version_2: Whether squared norms, Huber's function and weighted geometric means
            are written as certificates of format version 2 state them.
    """

    is_as_in_version_2 = False

    def __init__(self) -> None:
        self.setters: list[Setter] = []
        self.getters: list[Getter] = []
        self.remarks: list[str] = []
        self._doubts: list[tuple[Array, bool, str]] = []
        self._names: list[str] = []
        self._numbers: dict[str, int] = {}
        self._bounds: dict[str, Interval] = {}
        self._integers: list[str] = []
        self._inequalities: list[Array] = []
        self._equalities: list[Array] = []
        self._matrices: list[Array] = []
        self._counts = [0, 0]  # of the entries of all inequalities, and of all equalities
        self._sources: list[Source] = []
        self._shape: tuple[int, ...] = ()  # of the constraint that is being read
        self._shares: list[Share] = []
        self._lifter: Lifter | None = None

    def declare(
        self, stem: str, index: Sequence[int], low: float, high: float, is_integer: bool
    ) -> int:
        """The number of a new variable of the user's. A name that is taken gets underscores."""
        suffix = f"[{','.join(map(str, index))}]" if len(index) else ""
        while not stem or stem + suffix in self._numbers:
            stem += "_"
        name = stem + suffix
        what = f"a bound of {shown_name(name)}"
        self._bounds[name] = (
            None if low == -math.inf else exact.rational(low, what),
            None if high == math.inf else exact.rational(high, what),
        )
        if is_integer:
            self._integers.append(name)
        return self._number(name)

    @property
    def count(self) -> int:
        """The number of variables so far."""
        return len(self._names)

    def spans(self, array: Array) -> list[tuple[End, End]]:
        """For each entry, an interval that holds it within the declared bounds."""
        names = tuple(self._names)
        box = [
            (-math.inf if low is None else low, math.inf if high is None else high)
            for low, high in (self._bounds.get(name, (None, None)) for name in names)
        ]
        entries = [as_poly(Polynomial(each)) for each in _entries(array, names)]
        scaled = ((enclose(p, box), Fraction(1, p.under)) for p in entries)
        return [(_scaled(low, unit), _scaled(high, unit)) for (low, high), unit in scaled]

    def make_binary(self, numbers: Ints) -> None:
        """Let these variables, whose bounds lie in [0, 1], be 0 or 1."""
        binary = arrays.variables(np.unique(numbers))
        self.zero(binary**2 - binary)

    @contextmanager
    def constraint(self, shape: tuple[int, ...], setter: Callable[[Dual], None]) -> Iterator[None]:
        """Read one of the host's constraints. What is required with a `rate` makes its dual."""
        self._shape, self._shares = shape, []
        yield
        self._sources.append(Source(shape if self._shares else None, self._shares, setter))
        self._shares = []

    def nonnegative(
        self, body: Array, rate: Rate | None = None, entries: Ints | None = None
    ) -> None:
        """Require every entry to be at least 0.

        With a `rate`, the body states the present constraint, or these `entries` of it.
        """
        self._inequalities.append(body)
        self._share(False, body, rate, entries)

    def zero(self, body: Array, rate: Rate | None = None) -> None:
        """Require every entry to be 0. With a `rate`, the body states the present constraint."""
        self._equalities.append(body)
        self._share(True, body, rate, None)

    def entries(self) -> Ints:
        """The numbers of the present constraint's entries, in its shape."""
        return np.arange(math.prod(self._shape)).reshape(self._shape)

    def _share(
        self, is_equality: bool, body: Array, rate: Rate | None, entries: Ints | None
    ) -> None:
        first = self._counts[is_equality]
        self._counts[is_equality] += body.size
        if rate is None:
            return
        rows = first + np.arange(body.size).reshape(body.shape)
        rows, entries = np.broadcast_arrays(rows, self.entries() if entries is None else entries)
        part = body.size / max(rows.size, 1)  # entries that have one polynomial share it equally
        rates = partial(_times, part, rate) if callable(rate) else part * rate
        self._shares.append(Share(is_equality, rows, entries, rates))

    def remark_unless_signed(self, entries: Array, is_strict: bool, remark: str) -> None:
        """Make a remark, unless the bounds keep all entries at least 0, or strictly above it."""
        self._doubts.append((entries, is_strict, remark))

    def semidefinite(self, matrices: Array) -> None:
        """Require the symmetric part of a matrix, or of each of a stack, to be semidefinite."""
        side = matrices.shape[-1] if matrices.shape else 1
        for labels in matrices.labels.reshape(-1, side, side):
            twice = matrices.take(labels) + matrices.take(labels.T)
            self._matrices.append(self.quotient(twice, arrays.constant(2)))

    def norms_at_most(self, vectors: Array, bound: Array) -> None:
        """Bound the Euclidean norm of each row, with no new variable."""
        self.nonnegative(bound)
        self.nonnegative(bound**2 - vectors.squared_norms())

    def quotient(self, over: Array, under: Array) -> Array:
        """Entry by entry."""
        if under.is_constant:
            if not all(divisors := under.constants()):
                raise InputError("the model divides by zero")
            return over * arrays.constant([1 / d for d in divisors]).reshape(under.shape)
        pairs = arrays.side_by_side([over, under])
        quotients = self._lifted(pairs, lambda lifter, pair: lifter.quotient(*pair))
        return quotients.reshape(np.broadcast_shapes(over.shape, under.shape))

    def power(self, base: Array, exponent: Fraction) -> Array:
        """Entry by entry. Unless the power is a polynomial, the base must not be negative."""
        if exponent.denominator == 1 and exponent >= 0:
            return base ** int(exponent)
        if exponent.denominator % 2:  # an even root says so itself
            self.nonnegative(base)
        column = base.reshape((base.size, 1))
        powers = self._lifted(column, lambda lifter, row: lifter.power(row[0], exponent))
        return powers.reshape(base.shape)

    def stated_power(self, base: Array, exponent: Fraction) -> Array:
        """`power` as the user wrote it, with a remark if the host's solvers read it otherwise."""
        if exponent.denominator == 1 and exponent > 0 and exponent.numerator.bit_count() > 1:
            remark = (
                f"e**{exponent} was taken as a polynomial, also where e < 0, which the host's "
                "convex solvers exclude: add e >= 0 if you mean that"
            )
            self.remark_unless_signed(base, False, remark)
        return self.power(base, exponent)

    def square_roots(self, array: Array) -> Array:
        """Entry by entry."""
        return self.power(array, Fraction(1, 2))

    def absolute(self, array: Array) -> Array:
        """Entry by entry."""
        column = array.reshape((array.size, 1))
        return self._lifted(column, lambda lifter, row: lifter.absolute(*row)).reshape(array.shape)

    def maxima(self, matrix: Array) -> Array:
        """The largest entry of each row."""
        return self._lifted(matrix, Lifter.maximum)

    def minima(self, matrix: Array) -> Array:
        """The least entry of each row."""
        return self._lifted(matrix, Lifter.minimum)

    def norms(self, matrix: Array, p: float | Fraction) -> Array:
        """The p-norm of each row. Below p = 1 the entries must not be negative."""
        if not matrix.size:
            return matrix.row_sums()
        if p == math.inf:
            return self.maxima(self.absolute(matrix))
        p = as_exponent(p)
        if p < 0:
            remark = "the entries of a norm with p < 0, or of a harmonic mean, were kept from 0"
            self.remark_unless_signed(matrix, True, remark)
        if p < 1:
            self.nonnegative(matrix)
        elif matrix.shape[1] == 1:
            return self.absolute(matrix).row_sums()
        elif p == 2:
            return self.power(matrix.squared_norms(), 1 / p)
        elif p % 2:
            matrix = self.absolute(matrix)
        return self.power(self.power(matrix, p).row_sums(), 1 / p)

    def geometric_means(self, matrix: Array, weights: Sequence[Fraction]) -> Array:
        """The weighted geometric mean of each row, whose entries must not be negative."""
        self.nonnegative(matrix)
        root = math.lcm(*(weight.denominator for weight in weights))
        if root > max(_MOST_MEAN_DEGREE, len(weights)) and not self.is_as_in_version_2:
            return arrays.product(list(map(self.power, matrix.columns(), weights)))
        factors = [x ** int(w * root) for x, w in zip(matrix.columns(), weights, strict=True)]
        return self.power(arrays.product(factors), Fraction(1, root))

    def finish(self, sense: str, objective: Array) -> ConvertedModel:
        """The finished problem. Constraints between numbers that hold are left out."""
        names, own = tuple(self._names), tuple(self._bounds)
        inequalities, equalities = (
            [Polynomial(terms) for array in bodies for terms in _entries(array, names)]
            for bodies in (self._inequalities, self._equalities)
        )
        is_kept = (
            [bool(g.degree or g.terms.constant < 0) for g in inequalities],
            [bool(h) for h in equalities],
        )
        data = ProblemData(
            sense,
            Polynomial(next(_entries(objective, names))),
            tuple(compress(inequalities, is_kept[0])),
            tuple(compress(equalities, is_kept[1])),
            self._bounds,
            integers=tuple(self._integers),
            definitions=tuple(self._lifter.definitions) if self._lifter else (),
            matrices=tuple(_rows(matrix, names) for matrix in self._matrices),
            sources=_renumbered(self._sources, is_kept),
        )
        remarks = self._all_remarks()
        return ConvertedModel(data, own, tuple(self.setters), remarks, tuple(self.getters))

    def _all_remarks(self) -> tuple[str, ...]:
        remarks = dict.fromkeys(self.remarks)
        for array, is_strict, remark in self._doubts:
            lows = (low for low, _ in self.spans(array))
            if remark not in remarks and any(low <= 0 if is_strict else low < 0 for low in lows):
                remarks[remark] = None
        return tuple(remarks)

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            self._names.append(name)
            self._numbers[name] = len(self._names)
        return self._numbers[name]

    def _lifted(
        self, matrix: Array, function: Callable[[Lifter, list[Polynomial]], Polynomial]
    ) -> Array:
        """A function of each row, which may bring in a new variable."""
        if self._lifter is None:
            self._lifter = Lifter(taken=tuple(self._names))
        entries = [Polynomial(self._narrowed(terms)) for terms in _entries(matrix, ())]
        if not (width := matrix.shape[1]):
            raise InputError("the model takes the largest or the least of no entries")
        rows = (entries[start : start + width] for start in range(0, len(entries), width))
        return arrays.concatenated([self._scalar(function(self._lifter, row)) for row in rows])

    def _narrowed(self, terms: Terms) -> Terms:
        """The polynomial over only the variables that occur, so that work on it is cheap."""
        used = np.union1d(terms.rows, [0])
        names = tuple(self._names[j - 1] for j in used[1:].tolist())
        narrowed = Terms(names, np.searchsorted(used, terms.rows), None, terms.exact)
        return narrowed.with_squares(s._replace(base=self._narrowed(s.base)) for s in terms.squares)

    def _scalar(self, polynomial: Polynomial) -> Array:
        numbers = np.array([0, *map(self._number, polynomial.variables)])
        rows = np.sort(numbers[polynomial.terms.rows], axis=1)
        return Array((), np.zeros(len(rows), dtype=np.int64), rows, *polynomial.terms.exact)


def _times(factor: float, rate: Callable[[], Floats]) -> Floats:
    return factor * rate()


def _renumbered(sources: list[Source], is_kept: Sequence[list[bool]]) -> tuple[Source, ...]:
    """The sources, once some polynomials are left out. Those get the number -1."""
    places = [np.where(kept, np.cumsum(kept, dtype=np.int64) - 1, -1) for kept in is_kept]
    return tuple(
        each._replace(shares=[s._replace(rows=places[s.is_equality][s.rows]) for s in each.shares])
        for each in sources
    )


def _scaled(end: End, factor: Fraction) -> End:
    return end * factor if is_finite(end) else end


def _rows(matrix: Array, names: tuple[str, ...]) -> Matrix:
    entries, side = tuple(map(Polynomial, _entries(matrix, names))), matrix.shape[0]
    return tuple(entries[start : start + side] for start in range(0, len(entries), side))


def _entries(array: Array, names: tuple[str, ...]) -> Iterator[Terms]:
    ends = np.searchsorted(array.owners, np.arange(array.size + 1)).tolist()
    squares = _typed_squares(array, names)
    for entry, (start, stop) in enumerate(pairwise(ends)):
        numbers = exact.reduced(array.numerators[start:stop], array.denominator)
        yield Terms(names, array.rows[start:stop], None, numbers).with_squares(squares[entry])


def _typed_squares(array: Array, names: tuple[str, ...]) -> dict[int, list[TypedSquare]]:
    """The typed squares of each entry."""
    squares = defaultdict(list)
    for each in array.squares:
        bases = _entries(each.bases.take(each.places + 1), names)
        for owner, weight, base in zip(each.owners.tolist(), each.weights, bases, strict=True):
            squares[owner].append(TypedSquare(weight, base, each.power))
    return squares
