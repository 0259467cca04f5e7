"""The Rayleigh quotient of a symmetric tensor, whose stationary values are its eigenvalues."""

import math
from fractions import Fraction

import numpy as np

from gddsos._arrays import Floats
from gddsos.core.budget import Budget
from gddsos.polynomials import exact
from gddsos.polynomials.polynomial import Polynomial
from gddsos.polynomials.terms import Terms
from gddsos.tensors.indices import multinomials
from gddsos.tensors.storage import Tensor

_ROOT_BITS = 80  # of a square root: more than a float can tell
_MOST_STEPS = 500  # of one descent, which seldom needs a hundred


class Quotient:
    """A x^m / |x|^m in the `power`-norm: m for H-eigenvalues, and 2 for Z-eigenvalues.

    Attributes:
        form: A x^m, in the variables x0, x1, ...
        scale: The largest modulus of an entry, or 1 if all are zero.
    """

    def __init__(self, tensor: Tensor, power: int) -> None:
        self.tensor, self.power = tensor, power
        self.scale = float(np.abs(tensor.values).max(initial=0.0)) or 1.0
        coefficients = tensor.entries.exact() * multinomials(tensor.indices).exact()
        self._numerators, self._denominator = exact.from_fractions(coefficients)

    @property
    def form(self) -> Polynomial:
        names, rows = tuple(f"x{i}" for i in range(self.tensor.dim)), self.tensor.indices + 1
        return Polynomial(Terms.from_exact(names, rows, self._numerators, self._denominator))

    def normalized(self, x: Floats) -> Floats:
        """The multiple of x with norm 1. At even order, its largest entry is positive."""
        largest = x[np.abs(x).argmax()]
        x = x / (abs(largest) if self.tensor.order % 2 else largest)
        return np.asarray(x / np.linalg.norm(x, self.power) + 0.0)

    def above(self, x: Floats) -> float:
        """The exact quotient at x, rounded up."""
        integers = exact.from_floats(x)[0]  # the quotient does not see their common denominator
        products = integers[self.tensor.indices].prod(axis=1)
        value = Fraction((self._numerators * products).sum(), self._denominator)
        total = (integers**self.power).sum()
        times, is_odd = divmod(self.tensor.order, self.power)
        if is_odd:
            root = math.isqrt(total << 2 * _ROOT_BITS)
            is_short = root**2 < total << 2 * _ROOT_BITS
            value /= Fraction(root + 1 if is_short and value < 0 else root, 1 << _ROOT_BITS)
        return exact.round_up(value / total**times)

    def descend(self, start: Floats, budget: Budget) -> Floats:
        """A local minimiser of norm 1, or the point reached by the deadline."""
        from scipy.optimize import minimize

        def watch(_: Floats) -> None:
            if budget.is_spent:
                raise StopIteration

        start = self.normalized(start)
        options = {"ftol": 0.0, "gtol": 1e-12, "maxiter": _MOST_STEPS}
        found = minimize(
            self._with_gradient, start, jac=True, method="L-BFGS-B", callback=watch, options=options
        )
        return self.normalized(found.x)

    def _with_gradient(self, x: Floats) -> tuple[float, Floats]:
        """In units of `scale`, so that one tolerance suits every tensor."""
        norm = np.linalg.norm(x, self.power)
        if not 0 < norm < math.inf:
            return math.inf, np.zeros_like(x)
        x = x / norm
        image = self.tensor.apply(x) / self.scale
        value = float(x @ image)
        return value, self.tensor.order * (image - value * x ** (self.power - 1)) / norm
