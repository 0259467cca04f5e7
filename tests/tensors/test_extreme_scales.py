"""At the ends of the range of floats, an answer holds exactly or is refused with its cause."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gddsos as gd

EXPONENTS = [-1070, -1040, -1020, -990], [850, 920], [-1070, -1000, -500, 0, 500, 920], [-300, 300]


def extreme_z(seed):
    rng = np.random.default_rng(seed)
    order, dim, symmetric = rng.choice([2, 3, 4, 8]), int(rng.integers(1, 4)), seed % 2
    keys = rng.integers(0, dim, (4, order)).tolist()
    keys += [[i] * order for i in range(dim) if rng.random() < 0.9]
    rows = sorted({tuple(sorted(key) if symmetric else key) for key in keys})
    sizes = np.ldexp(rng.uniform(1, 2, len(rows)), rng.choice(EXPONENTS[seed // 2 % 4], len(rows)))
    values = [size if len(set(row)) == 1 else -size for row, size in zip(rows, sizes, strict=True)]
    if seed // 8 % 2:
        values = [Fraction(value) / 3 for value in values]
    return (gd.SymmetricTensor if symmetric else gd.SparseTensor).from_coo(rows, values, dim)


def unless_refused(compute):
    try:
        return compute()
    except (gd.InputError, gd.SolverError) as error:
        assert "rescale" in str(error)
        return None


@settings(max_examples=100)
@given(seed=st.integers(0, 10**6))
def test_whatever_is_certified_verifies(seed):
    if pair := unless_refused(lambda: gd.lambda_min(extreme_z(seed), max_iterations=60)):
        claim = pair.certificate.verify()
        assert (claim.lower, claim.upper) == (pair.lower, pair.upper)
        assert np.isfinite(pair.vector).all()
    answer = unless_refused(lambda: gd.check_h_plus(extreme_z(seed)))
    if answer is not None:
        claim = answer.certificate.verify()
        assert claim.kind == "h_plus" if answer.member else claim.upper < 0


@pytest.mark.parametrize("scale", [1e-300, 1e-200, 1e-160, 1.0, 1e100])
def test_fan_bounds_allow_for_underflow(scale):
    tensor = scale * np.array([[1, -2], [-2, 1]])
    least = -3 * Fraction(scale) ** 2  # of [[1, -4], [-4, 1]], times the scale twice
    assert gd.fan_bounds(tensor, tensor).best <= least


def test_overflow_is_named():
    with pytest.raises(gd.InputError, match="overflow"):
        gd.fan_bounds(1e200 * np.eye(2), 1e200 * np.eye(2))
    with pytest.raises(gd.InputError, match="overflow"):
        gd.solve_m_tensor(1e-200 * np.eye(2), [1e200, 1])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_solution_whose_square_is_no_float(dense, scale):
    x = gd.solve_m_tensor(dense.diagonal([1 / scale] * 2, 3), [scale, 4 * scale])
    assert x / scale == pytest.approx([1, 2])


def test_a_solution_with_entries_of_very_different_sizes():
    x = gd.solve_m_tensor([[1, -1e-40], [-1e-40, 1]], [1, 1e-30])
    assert x == pytest.approx([1, 1e-30 + 1e-40], rel=1e-12, abs=0)


@pytest.mark.skipif(np.finfo(np.longdouble).minexp > -2000, reason="no wider floats")
def test_wider_floats_are_not_rounded_away():
    with pytest.raises(gd.InputError, match="rescale"):
        gd.check_h_plus(np.diag([1, -np.longdouble("1e-400")]))
    off = 1 + np.longdouble(2) ** -60
    with pytest.raises(gd.NoCertificateError):
        gd.check_h_plus(np.array([[1, -off], [-off, 1]])).certificate.verify()
