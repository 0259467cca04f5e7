"""Test problems as plain arrays and text, so that peers can build them without gddsos."""

from itertools import combinations_with_replacement

import numpy as np


def _quartic_exponents(n):
    rows = [
        (n,) * (4 - degree) + monomial
        for degree in range(5)
        for monomial in combinations_with_replacement(range(n), degree)
    ]
    exponents = np.zeros((len(rows), n + 1), dtype=np.int8)
    for column in np.array(rows).T:
        exponents[np.arange(len(rows)), column] += 1
    return exponents[:, :n]


def dense_quartic(n):
    """Exponents and coefficients of a random quartic with a heavy constant and pure powers."""
    exponents = _quartic_exponents(n)
    heavy = (exponents.max(axis=1) == 4) | (exponents.max(axis=1) == 0)
    coefficients = np.full(len(exponents), len(exponents) / n)
    coefficients[~heavy] = np.random.default_rng(0).standard_normal((~heavy).sum())
    return exponents, coefficients


def monic_quartic(n):
    """Exponents and coefficients of the sum of x_j^4, plus all lower terms, uniform in [-1, 1]."""
    exponents = _quartic_exponents(n)
    lower = exponents[exponents.sum(axis=1) < 4]
    coefficients = np.random.default_rng(0).uniform(-1, 1, len(lower))
    return np.vstack([lower, 4 * np.eye(n, dtype=np.int8)]), np.append(coefficients, np.ones(n))


def box_quartic(n):
    """Exponents and coefficients of a quartic with standard normal terms, for [-1, 1]^n."""
    exponents = _quartic_exponents(n)
    return exponents, np.random.default_rng(0).standard_normal(len(exponents))


def chained_rosenbrock(n):
    """The chained Rosenbrock function of x1..xn as text. Its minimum is 0, at all ones."""
    return " + ".join(f"100*(x{i + 1} - x{i}^2)^2 + (1 - x{i})^2" for i in range(1, n))


def broyden(n):
    """Broyden's tridiagonal function of x1..xn as text."""
    x = ["0", *(f"x{i}" for i in range(1, n + 1)), "0"]
    return " + ".join(
        f"((3 - 2*{x[i]})*{x[i]} - {x[i - 1]} - 2*{x[i + 1]} + 1)^2" for i in range(1, n + 1)
    )


def generalized_rosenbrock(n):
    """The chained function with each (1 - x_i)^2 on the later variable, plus 1."""
    return " + ".join(
        ["1", *(f"100*(x{i} - x{i - 1}^2)^2 + (1 - x{i})^2" for i in range(2, n + 1))]
    )


def balls(n, size=20):
    """Constraints that put x1..x20, x21..x40 and so on in the unit ball."""
    groups = (range(first, min(first + size, n + 1)) for first in range(1, n + 1, size))
    return [" + ".join(f"x{i}^2" for i in group) + " <= 1" for group in groups]


# name: (objective in x1, x2, ...; box; minimum)
BOX_PROBLEMS = {
    "heart": (
        "-x1*x6^3+3*x1*x6*x7^2-x3*x7^3+3*x3*x7*x6^2-x2*x5^3+3*x2*x5*x8^2-x4*x8^3"
        "+3*x4*x8*x5^2-0.9563453",
        [
            (-0.1, 0.4),
            (0.4, 1),
            (-0.7, -0.4),
            (-0.7, 0.4),
            (0.1, 0.2),
            (-0.1, 0.2),
            (-0.3, 1.1),
            (-1.1, -0.3),
        ],
        -1.7434485794,
    ),
    "magnetism": ("x1^2+2*x2^2+2*x3^2+2*x4^2+2*x5^2+2*x6^2+2*x7^2-x1", [(-1, 1)] * 7, -0.25),
    "trid": ("(x1-1)^2+(x2-1)^2+(x3-1)^2+(x4-1)^2-x1*x2-x2*x3-x3*x4", [(-16, 16)] * 4, -16),
    "caprasse": (
        "-x1*x3^3+4*x2*x3^2*x4+4*x1*x3*x4^2+2*x2*x4^3+4*x1*x3+4*x3^2-10*x2*x4-10*x4^2+2",
        [(-0.5, 0.5)] * 4,
        -3.1800966258,
    ),
    "schwefel": ("(x1-x2^2)^2+(x2-1)^2+(x1-x3^2)^2+(x3-1)^2", [(-10, 10)] * 3, 0),
    "butcher": (
        "x6*x2^2+x5*x3^2-x1*x4^2+x4^3+x4^2-(1/3)*x1+(4/3)*x4",
        [(-1, 0), (-0.1, 0.9), (-0.1, 0.5), (-1, -0.1), (-0.1, -0.05), (-0.1, -0.03)],
        -1.4393333333,
    ),
    "reaction_diffusion": (
        "-x1+2*x2-x3-0.835634534*x2-0.835634534*x2^2",
        [(-5, 5)] * 3,
        -36.71269068,
    ),
    "lotka_volterra4": ("x1*x2^2+x1*x3^2+x1*x4^2-1.1*x1+1", [(-2, 2)] * 4, -20.8),
    "booth": ("(x1+2*x2-7)^2+(2*x1+x2-5)^2", [(-10, 10)] * 2, 0),
    "motzkin": ("x1^4*x2^2+x1^2*x2^4-3*x1^2*x2^2+1", [(-2, 2)] * 2, 0),
    "camel": ("4*x1^2-2.1*x1^4+x1^6/3+x1*x2-4*x2^2+4*x2^4", [(-3, 3), (-2, 2)], -1.0316284535),
    "rosenbrock": ("100*(x2-x1^2)^2+(1-x1)^2", [(-2, 2)] * 2, 0),
    "styblinski_tang": (
        "(x1^4-16*x1^2+5*x1+x2^4-16*x2^2+5*x2+x3^4-16*x3^2+5*x3+x4^4-16*x4^2+5*x4)/2",
        [(-5, 5)] * 4,
        -156.6646628151,
    ),
    "goldstein_price": (
        "(1+(x1+x2+1)^2*(19-14*x1+3*x1^2-14*x2+6*x1*x2+3*x2^2))*(30+(2*x1-3*x2)^2*(18-32*x1"
        "+12*x1^2+48*x2-36*x1*x2+27*x2^2))",
        [(-2, 2)] * 2,
        3,
    ),
}
