"""A system that has terms with real powers beside its polynomials."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats
from gddsos.polynomials.system import Derivative, Indices, System

_LEAST_BASE = 1e-14  # under a negative exponent, so that values and slopes stay finite


class PowerTerms(NamedTuple):
    """Terms c * |t|^exponent for t = scale * x + shift, each times `parity` where t is negative.

    `variables` counts from 1, and 0 stands for x = 1.
    """

    owners: Indices
    variables: Indices
    coefficients: Floats
    scales: Floats
    shifts: Floats
    exponents: Floats
    parities: Floats

    def __call__(self, x: Floats) -> Floats:
        """The value of each term."""
        t = self.scales * np.append(1.0, x)[self.variables] + self.shifts
        sizes = np.maximum(np.abs(t), _LEAST_BASE * (self.exponents < 0)) ** self.exponents
        return self.coefficients * np.where(t < 0, self.parities, 1.0) * sizes

    def take(self, chosen: Bools) -> PowerTerms:
        """Some of the terms."""
        return PowerTerms._make(part[chosen] for part in self)


class PowerSystem(System):
    """The sum of a system and some power terms, each of which counts as a term in its variable."""

    def __init__(self, plain: System, powers: PowerTerms) -> None:
        self._plain, self._powers = plain, powers
        factors = np.zeros((len(plain.factors), len(powers.owners)), dtype=np.intp)
        factors[-1] = powers.variables
        super().__init__(
            np.hstack([plain.factors, factors]),
            np.append(plain.coefficients, powers.coefficients),
            np.append(plain.owners, powers.owners),
            plain.count,
            plain.dim,
        )

    def terms(self, x: Floats) -> Floats:
        """The value of each term."""
        return np.concatenate([self._plain.terms(x), self._powers(x)])

    def at_each(self, points: Floats) -> Floats:
        """The values at each row of `points`."""
        return np.array([self(x) for x in points]).reshape(-1, self.count)

    @cached_property
    def degrees(self) -> Indices:
        """The degree of each term; that of a power is 3, since it is no quadratic."""
        return np.append(self._plain.degrees, 3 * (self._powers.variables > 0))

    @cached_property
    def derivative(self) -> Derivative:
        """The first derivatives."""
        (rows, columns, entries), width = self._plain.derivative, max(self.dim, 1)
        powers = self._powers.take(self._powers.variables > 0)
        keys = np.append(rows * width + columns, powers.owners * width + powers.variables - 1)
        keys, places = np.unique(keys, return_inverse=True)
        owners = places[entries.owners]
        plain = System(entries.factors, entries.coefficients, owners, len(keys), self.dim)
        slopes = powers._replace(
            owners=places[len(rows) :],
            coefficients=powers.coefficients * powers.scales * powers.exponents,
            exponents=powers.exponents - 1,
            parities=-powers.parities,
        )
        return Derivative(keys // width, keys % width, PowerSystem(plain, slopes))

    def restricted(self, free: Bools, multiples: Floats) -> System:
        """The system in u, where x is `multiples * u` if free, and otherwise just `multiples`."""
        variables = self._powers.variables
        powers = self._powers._replace(
            variables=np.append(0, np.cumsum(free) * free)[variables],
            scales=self._powers.scales * np.append(1.0, multiples)[variables],
        )
        return PowerSystem(self._plain.restricted(free, multiples), powers)

    def selected(self, polynomials: Bools) -> System:
        """Only these sums."""
        powers = self._powers.take(polynomials[self._powers.owners])
        owners = (np.cumsum(polynomials) - 1)[powers.owners]
        return PowerSystem(self._plain.selected(polynomials), powers._replace(owners=owners))
