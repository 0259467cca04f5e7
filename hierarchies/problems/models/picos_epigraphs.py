"""The PICOS expressions that are read as epigraphs, and the test that they are used convexly."""

from typing import Any

import numpy as np

from hierarchies.problems.models import arrays, epigraphs
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.complex_arrays import ComplexArray
from hierarchies.problems.models.draft import Draft


def is_epigraph(expression: Any) -> bool:
    """Whether it is one of them. The largest or the least entry is an ordinary definition."""
    if type(expression).__name__ == "SumExtremes":
        return bool(expression.eigenvalues or expression.k > 1)
    return type(expression).__name__ in ("SpectralNorm", "NuclearNorm")


def epigraph(draft: Draft, expression: Any, matrix: ComplexArray) -> Array:
    """What stands for the expression, given the entries of its argument."""
    if type(expression).__name__ == "SpectralNorm":
        return epigraphs.spectral_norm(draft, matrix).reshape((1,))
    if type(expression).__name__ == "NuclearNorm":
        return epigraphs.nuclear_norm(draft, matrix).reshape((1,))
    sign = arrays.constant([1 if expression.largest else -1])
    matrix = matrix.map(lambda part: sign * part)
    if expression.eigenvalues:
        return sign * epigraphs.sum_largest_eigenvalues(draft, matrix, expression.k)
    entries = matrix.real.reshape((matrix.real.size,))
    return sign * epigraphs.sum_largest(draft, entries, expression.k)


def check_convex_use(expression: Any, sign: float) -> None:
    """Raise an InputError unless they are convex in sign * expression, which is wanted small.

    Only the objective needs this: PICOS forms no constraint that uses them otherwise.
    """
    expression = expression.refined
    name = type(expression).__name__
    if is_epigraph(expression) and sign * (1 if expression.convex else -1) < 0:
        raise epigraphs.nonconvex_use(expression.string)
    if name in ("WeightedSum", "MaximumConvex", "MinimumConcave"):
        parts = expression.expressions
        weights = np.ravel(expression.weights.np) if name == "WeightedSum" else np.ones(len(parts))
        for part, weight in zip(parts, weights, strict=True):
            check_convex_use(part, sign * weight)
