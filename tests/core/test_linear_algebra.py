"""Exact linear algebra, against SymPy and brute force."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

from gddsos.core.linear_algebra import ParitySpan, ldl, solve_exactly

pytestmark = pytest.mark.parametrize("seed", range(25))


def small_matrix(seed, shape):
    return np.random.default_rng(seed).integers(-1, 2, shape).astype(object) * Fraction(2, 3)


def test_a_system_is_solved_if_its_right_side_adds_no_rank(seed):
    matrix = small_matrix(seed, (4, 4 + seed % 2))
    *columns, target = ({i: c for i, c in enumerate(column) if c} for column in matrix.T)
    weights = solve_exactly(dict(enumerate(columns)), target)
    is_solvable = sympy.Matrix(matrix).rank() == sympy.Matrix(matrix[:, :-1]).rank()
    assert (weights is not None) == is_solvable
    if is_solvable:
        assert (sum(w * matrix[:, k] for k, w in weights.items()) == matrix[:, -1]).all()


def test_ldl_factors_just_the_semidefinite_matrices(seed):
    half = small_matrix(seed, (4, 3))
    matrix = half @ np.diag([1, 2, seed % 3 - 1]) @ half.T
    factors = ldl(matrix.tolist(), lambda pivot, row: -pivot)
    assert (factors is not None) == sympy.Matrix(matrix).is_positive_semidefinite
    if factors is not None:
        assert all(w > 0 for w, _ in factors)
        assert (sum(w * np.outer(v, v) for w, v in factors) == matrix).all()


def test_remainders_are_equal_where_all_sign_symmetries_agree(seed):
    given = np.random.default_rng(seed).integers(0, 5, (3, 3)).tolist()
    signs = itertools.product((1, -1), repeat=5)
    symmetries = [s for s in signs if all(math.prod(s[j] for j in m) == 1 for m in given)]
    span = ParitySpan(given)
    for a, b in itertools.combinations(itertools.combinations_with_replacement(range(5), 2), 2):
        agree = all(math.prod(s[j] for j in a + b) == 1 for s in symmetries)
        assert (span.remainder(a) == span.remainder(b)) == agree
