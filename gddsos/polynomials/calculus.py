"""Linear maps on polynomials, described by what they do to each monomial.

The description does not mention coefficients, so it serves known and unknown ones alike.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gddsos._arrays import Ints, ragged_range, unique_rows
from gddsos._names import shown_name
from gddsos.errors import InputError
from gddsos.polynomials import exact, inputs, monomials, printing
from gddsos.polynomials.terms import LinearMap, Terms


def derivative(names: tuple[str, ...], rows: Ints, variable: Any, order: int) -> LinearMap:
    """The partial derivative; zero in a variable that does not occur."""
    order = inputs.whole_number(order, "the order of a derivative")
    name = inputs.name(variable)
    matches = rows == (names.index(name) + 1 if name in names else -1)
    powers = matches.sum(axis=1)
    sources = np.flatnonzero(powers >= order)
    lowered = np.where(matches & (matches.cumsum(axis=1) <= order), 0, rows)[sources]
    factors = exact.integers(math.perm(power, order) for power in range(rows.shape[1] + 1))
    return LinearMap(names, np.sort(lowered, axis=1), sources, factors[powers[sources]], 1)


def integral(names: tuple[str, ...], rows: Ints, bounds: Mapping[Any, Any]) -> LinearMap:
    """The integral over a box in some of the variables."""
    numerators, denominator = np.ones(len(rows), dtype=object), 1
    for variable, ends in bounds.items():
        name = inputs.name(variable)
        if np.shape(ends) != (2,):
            raise InputError(
                f"the limits of {shown_name(name)} must be (lower, upper), not {ends!r}"
            )
        lower, upper = (exact.rational(end, f"a limit of {shown_name(name)}") for end in ends)
        matches = rows == (names.index(name) + 1 if name in names else -1)
        means, under = exact.from_fractions(
            (upper**k - lower**k) / k for k in range(1, rows.shape[1] + 2)
        )
        numerators, denominator = numerators * means[matches.sum(axis=1)], denominator * under
        rows = np.where(matches, 0, rows)
    gone = set(map(inputs.name, bounds))
    left = tuple(name for name in names if name not in gone)
    rows = np.sort(monomials.renumbered(rows, names, left), axis=1)
    return LinearMap(left, rows, np.arange(len(rows)), numerators, denominator)


def pairing(names: tuple[str, ...], rows: Ints, moments: Mapping[str, Any]) -> LinearMap:
    """The replacement of each monomial by its moment, which is looked up by its text."""
    values = []
    for key in monomials.as_tuples(rows):
        shown = printing.monomial(key, names)
        try:
            values.append(exact.rational(moments[shown], f"the moment of {shown}"))
        except KeyError:
            raise InputError(f"the moment of {shown} is not given") from None
    return LinearMap((), rows[:, :0], np.arange(len(rows)), *exact.from_fractions(values))


def substitution(names: tuple[str, ...], rows: Ints, given: Mapping[str, Terms]) -> LinearMap:
    """Simultaneous replacement of variables by polynomials."""
    kept = tuple(name for name in names if name not in given)
    new = monomials.merged_names(kept, *(given[name].names for name in names if name in given))
    number = {name: j for j, name in enumerate(new)}
    images: list[dict[tuple[int, ...], Any]] = [{(): 1}]
    for name in names:
        images.append(
            given[name].over(new).by_monomial() if name in given else {(number[name],): 1}
        )
    return _composition(new, rows, images)


def affine_change(
    names: tuple[str, ...], rows: Ints, shifts: list[Fraction], scales: list[Fraction]
) -> LinearMap:
    """The replacement of each x_j by `shifts[j] + scales[j] * x_j`."""
    used = np.union1d(rows, [0])
    images: list[dict[tuple[int, ...], Any]] = [{(): 1}]
    for j in (used[1:] - 1).tolist():
        images.append({key: value for key, value in (((), shifts[j]), ((j,), scales[j])) if value})
    return _composition(names, np.searchsorted(used, rows), images)


def _composition(
    names: tuple[str, ...], rows: Ints, images: list[dict[tuple[int, ...], Any]]
) -> LinearMap:
    """Multiply out the image of each monomial, one factor at a time for all monomials at once."""
    table = monomials.from_tuples(key for image in images for key in image)
    values, under = exact.from_fractions(value for image in images for value in image.values())
    sizes = np.array([len(image) for image in images])
    starts = np.cumsum(sizes) - sizes
    sources: Ints = np.arange(len(rows))
    result: Ints = np.zeros((len(rows), 0), dtype=np.int32)
    numerators = np.ones(len(rows), dtype=object)
    for step, column in enumerate(rows.T):
        counts = sizes[column[sources]]
        monomials.check_size(int(counts.sum()), result.shape[1] + table.shape[1])
        owners, offsets = ragged_range(counts)
        entries = starts[column[sources]][owners] + offsets
        result = monomials.trimmed(monomials.times(result[owners], table[entries]))
        sources, numerators = sources[owners], numerators[owners] * values[entries]
        if step and sizes.max() > 1:
            pairs, places = unique_rows(np.column_stack([sources, result]))
            sources, result = pairs[:, 0], pairs[:, 1:].astype(np.int32)
            numerators = exact.grouped_sums(numerators, places, len(pairs))
    return LinearMap(names, result, sources, numerators, under ** rows.shape[1])
