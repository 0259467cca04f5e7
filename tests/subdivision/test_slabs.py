"""What the engines share: the slabs that parabolas rule out, and their rows in the statistics."""

import numpy as np
import pytest

import hierarchies as hi
from hierarchies.subdivision.engines.common.slabs import depths


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_slabs_are_those_of_a_fine_grid(scale):
    rng = np.random.default_rng(0)
    linear, square = scale * rng.normal(size=(2, 300, 1))
    square[:50], linear[50:100] = 0.0, 0.0
    gap, z = scale * rng.random((300, 1)), np.linspace(-1, 1, 2001)
    values = linear * z + square * z**2
    is_kept = values <= values.min(axis=1, keepdims=True) + gap
    with np.errstate(all="ignore"):
        found = depths(linear, square, gap)
    for depth, kept in zip(found, (is_kept, is_kept[:, ::-1]), strict=True):
        first = kept.argmax(axis=1) / 1000
        assert (depth[:, 0] <= first + 1e-4).all()
        assert (depth[:, 0] >= first - 2e-3).all()


def test_bound_tightening_is_counted():
    problem = hi.Problem(
        minimize="x*y*z - x^3 + y^2*z", subject_to=["x^2 + y^2 + z^2 <= 4", "x*y + z == 1"]
    )
    rows = {row.name: row for row in hi.solve(problem, methods=["linear"]).statistics}
    assert rows["reduced costs"].calls >= rows["obbt"].calls
    for name in ("fbbt", "obbt"):
        assert 0 < rows[name].successes <= rows[name].calls
