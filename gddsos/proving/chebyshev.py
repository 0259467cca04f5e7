"""A representation by sums of squares, restated in the Chebyshev basis.

T_30 stays within [-1, 1] there, yet has coefficients of 4e10, which must cancel. So both the Gram
matrices and the equations take the Chebyshev basis, and numbers become floats only after the
change. Proofs are written in monomials, exactly.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gddsos._arrays import Floats
from gddsos.certificates.checker.algebra import Monomial
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.coordinates import LocalCoordinates
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm
from gddsos.certificates.writer import AtomSum, IdentityWriter
from gddsos.conic.program import NONNEGATIVE, ZERO, BasicCone, Builder, ConicProgram, triangle
from gddsos.polynomials import exact, monomials
from gddsos.polynomials.polynomial import Polynomial
from gddsos.proving.atoms import Grid
from gddsos.proving.chebyshev_series import (
    ChebyshevFrame,
    Series,
    combination,
    in_monomials,
    of_monomial,
    pair,
    times,
)
from gddsos.proving.representation import Layout

_LEAST_DEGREE = 10  # below it, monomials lose under three digits
_LARGEST_SIDE = 70  # of the Gram matrix, which here has no blocks: degree 20 in two variables
_LEAST_GAIN = 1000  # how much smaller the change must make a polynomial's coefficients
_FRAME_ERROR = Fraction(1, 1000)  # of a frame's scale, allowed for the sake of short numbers

Square = tuple[Fraction, Series]  # a weight and a root


class _Multiplier(NamedTuple):
    factors: list[Factor]
    product: Series  # of the factors, times `scale`
    scale: Fraction
    basis: list[Monomial]
    is_free: bool


def is_in_reach(degree: int, dim: int) -> bool:
    """Whether the degree is high enough, and the variables few enough, to consider the change."""
    return degree >= _LEAST_DEGREE and math.comb(dim + degree // 2, dim) <= _LARGEST_SIDE


def frame_for(coefficients: Series, layout: Layout, coords: LocalCoordinates) -> ChebyshevFrame:
    """For one unbounded variable, where the roots have the mean and the variance of T_n's."""
    top = max(coefficients, key=len, default=())
    n = len(top)
    if len(monomials.used_variables(layout.rows)) > 1 or n < 2 or coords.bounded[top[0]]:
        return ChebyshevFrame()
    first, second = (coefficients.get(top[k:], 0) / coefficients[top] for k in (1, 2))
    mean = -first / n
    variance = (first**2 - 2 * second) / n - mean**2
    if variance <= 0:
        return ChebyshevFrame()
    unit = _power_of_two(variance, root=2)
    scale = unit * Fraction(math.sqrt(2 * variance / unit**2))
    error = _FRAME_ERROR * scale
    return ChebyshevFrame(exact.simplest(mean, error), exact.simplest(scale, error))


def series_of(coefficients: Series, frame: ChebyshevFrame) -> Series:
    """The series, in the frame, of the polynomial with these coefficients of monomials."""
    return combination((c, of_monomial(key)) for key, c in frame.applied(coefficients).items())


def coefficients_of(p: Polynomial) -> Series:
    """The coefficient of each monomial."""
    over, under = p.terms.exact
    keys = monomials.as_tuples(p.terms.rows)
    return {key: Fraction(value, under) for key, value in zip(keys, over, strict=True)}


def size_of(series: Series) -> Fraction:
    """The largest modulus of a coefficient other than the constant."""
    return max((abs(value) for key, value in series.items() if key), default=Fraction(0))


def pays(polynomials: Iterable[Series], frame: ChebyshevFrame) -> bool:
    """Whether the monomials of one of these cancel so much that the change is worth it."""
    return any(
        size_of(frame.applied(p)) > _LEAST_GAIN * size_of(series_of(p, frame)) for p in polynomials
    )


class ChebyshevLevel:
    """The multipliers of a layout, each with all basis polynomials up to its degree.

    Attributes:
        rows: The monomials that name the basis of the equations.
        constraints: On the target's coefficients in that basis, followed by all other variables.
    """

    @staticmethod
    def fits(layout: Layout) -> bool:
        """Whether s_0 is any sum of squares, and of a degree that reaches all monomials."""
        degree = int(monomials.degrees(layout.rows).max(initial=0))
        dim = len(monomials.used_variables(layout.rows))
        return degree % 2 == 0 and degree <= layout.lead.square_degree and is_in_reach(degree, dim)

    def __init__(
        self,
        layout: Layout,
        standard: StandardForm,
        coords: LocalCoordinates,
        frame: ChebyshevFrame,
    ) -> None:
        self._units, self._frame = coords.units, frame
        degree = int(monomials.degrees(layout.rows).max())
        self.rows = monomials.up_to(monomials.used_variables(layout.rows), degree)
        self._keys = monomials.as_tuples(self.rows)
        self._places = {key: place for place, key in enumerate(self._keys)}
        obligation = standard.obligation(coords.box, standard.cost)

        def multiplier(factors: list[Factor], degree: int, is_free: bool) -> _Multiplier:
            writer = IdentityWriter(coords.units)
            writer.add(factors, [AtomSum(Fraction(1), squares=[(1, [((), 1)])])])
            left = obligation.expand(writer.step(goal=False))[0]
            product = series_of(
                {key: Fraction(-c, left.under) for key, c in left.terms.items()}, frame
            )
            scale = 1 / _power_of_two(size_of(product))
            basis = [key for key in self._keys if len(key) <= (degree if is_free else degree // 2)]
            return _Multiplier(factors, combination([(scale, product)]), scale, basis, is_free)

        self._multipliers = [multiplier([], degree, False)]
        for lift, products, _ in layout.batches:
            own = int(monomials.degrees(lift.rows).max())
            for product in products.tolist():
                factors = [layout.factors[k - 1] for k in product if k]
                self._multipliers.append(multiplier(factors, own, not lift.constraints.cones))
        builder = Builder(width=len(self.rows))
        made = np.column_stack([column for m in self._multipliers for column in self._columns(m)])
        builder.add_matrix(ZERO, sparse.csr_array(np.hstack([np.eye(len(self.rows)), -made])))
        self._own = []
        for each in self._multipliers:
            side = len(each.basis)
            count = side if each.is_free else side * (side + 1) // 2
            columns = builder.variables(1, count)
            if not each.is_free:
                builder.add_each(BasicCone("psd", count) if side > 1 else NONNEGATIVE, columns)
            self._own.append(columns[0] - len(self.rows))
        self.constraints = builder.finish()
        self._diagonal = self.floats(
            combination((1, pair(a, a)) for a in self._multipliers[0].basis)
        )

    def floats(self, series: Series) -> Floats:
        """The coefficients on `rows`, rounded."""
        values = np.zeros(len(self.rows))
        values[[self._places[key] for key in series]] = list(map(float, series.values()))
        return values

    def moments(self, dual: Floats) -> Floats:
        """The value that the dual solution gives each monomial of `rows`."""
        change = np.array(
            [self.floats(series_of({key: Fraction(1)}, self._frame)) for key in self._keys]
        )
        return change @ dual[: len(self.rows)]

    def write(self, writer: IdentityWriter, x: Floats, unit: Fraction = Fraction(1)) -> Series:
        """Add `unit` times the multipliers at x, rounded into their cones; their sum without it."""
        made = []
        for each, columns in zip(self._multipliers, self._own, strict=True):
            if each.is_free:
                value = _rounded(each.basis, x[columns])
                part = AtomSum(Fraction(1), free=list(_in_local(value, self._frame).items()))
            else:
                squares = _gram_squares(each.basis, x[columns])
                value = combination((weight, times(root, root)) for weight, root in squares)
                part = _part(squares, self._frame)
            writer.add(each.factors, [part], each.scale * unit)
            made.append((1, times(value, each.product)))
        return combination(made)

    def program(self, target: Series, margin: float) -> ConicProgram:
        """Maximise t such that target - t has an identity, with `margin` on s_0's diagonal."""
        head = np.column_stack(
            [self.floats(target) - margin * self._diagonal, -self.floats({(): Fraction(1)})]
        )
        builder = Builder(width=2)
        builder.include(self.constraints, sparse.csr_array(head))
        return builder.minimize([1], [-1.0])

    def margin_price(self, dual: Floats) -> float:
        """What a unit of margin costs the bound, to first order."""
        return float(self._diagonal @ dual[: len(self.rows)])

    def proof(self, target: Series, x: Floats, unit: Fraction) -> tuple[Fraction, Step] | None:
        """A bound on `unit` times the target and its identity, if the margin at x was enough.

        What the multipliers leave is taken off from the top, each term as (T_a +- T_b)^2 or T_a^2.
        """
        writer = IdentityWriter(self._units)
        left = combination([(1, target), (-1, self.write(writer, x, unit))])
        squares: list[Square] = []
        # A product takes from the squares of its two factors, so it must come before both.
        for key in sorted(self._keys[1:], key=lambda k: (-len(k[::2]), k[::2] == k[1::2], -len(k))):
            if not (value := left.get(key)):
                continue
            a, b = key[::2], key[1::2]
            if a == b and value < 0:
                return None
            root = (
                {a: Fraction(1)}
                if a == b
                else {a: Fraction(1), b: Fraction(1 if value > 0 else -1)}
            )
            square = times(root, root)
            squares.append((value / square[key], root))
            left = combination([(1, left), (-squares[-1][0], square)])
        writer.add([], [_part(squares, self._frame)], unit)
        return left.get((), Fraction(0)) * unit, writer.step()

    def _columns(self, each: _Multiplier) -> Iterator[Floats]:
        if each.is_free:
            for key in each.basis:
                yield self.floats(times({key: Fraction(1)}, each.product))
            return
        for i, j, scale in zip(*triangle(len(each.basis)), strict=True):
            yield scale * self.floats(times(pair(each.basis[i], each.basis[j]), each.product))


def normalized(series: Series) -> tuple[Series, Fraction]:
    """The series without its constant, divided by a unit near its size; and that unit."""
    unit = _power_of_two(size_of(series))
    return {key: value / unit for key, value in series.items() if key}, unit


def _power_of_two(size: Fraction, root: int = 1) -> Fraction:
    """One near that root of the size."""
    return Fraction(2) ** ((size.numerator.bit_length() - size.denominator.bit_length()) // root)


def _rounded(basis: list[Monomial], values: Floats) -> Series:
    rounded = Grid.of(values).values.tolist()
    return {key: Fraction(value) for key, value in zip(basis, rounded, strict=True) if value}


def _gram_squares(basis: list[Monomial], entries: Floats) -> list[Square]:
    i, j, scale = triangle(len(basis))
    gram = np.zeros((len(basis),) * 2)
    gram[i, j] = gram[j, i] = entries / scale
    values, vectors = np.linalg.eigh(gram)
    weights = Grid.of(values).values.tolist()
    return [
        (Fraction(weight), _rounded(basis, vector))
        for weight, vector in zip(weights, vectors.T, strict=True)
        if weight > 0
    ]


def _in_local(series: Series, frame: ChebyshevFrame) -> Series:
    return frame.inverse().applied(in_monomials(series))


def _part(squares: list[Square], frame: ChebyshevFrame) -> AtomSum:
    """The squares in monomials, with integers in their roots."""
    listed = []
    for weight, series in squares:
        root = _in_local(series, frame)
        under = math.lcm(*(value.denominator for value in root.values()))
        listed.append((weight / under**2, [(key, int(c * under)) for key, c in root.items()]))
    return AtomSum(Fraction(1), squares=listed)
