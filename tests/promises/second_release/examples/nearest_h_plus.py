"""The H+ tensor nearest to a given symmetric tensor of order 3."""

from itertools import combinations_with_replacement, permutations

import cvxpy as cp
import numpy as np

import gddsos as gd

indices = np.array(list(combinations_with_replacement(range(4), 3)))
given = np.random.default_rng(0).normal(size=len(indices))
copies = np.array([len(set(permutations(row))) for row in indices])  # of each entry in the tensor

entries = cp.Variable(len(indices))
member = gd.constrain_h_plus(entries, indices)
distance = cp.norm(cp.multiply(np.sqrt(copies), entries - given))
cp.Problem(cp.Minimize(distance), member.constraints).solve(solver="CLARABEL")

print(f"the Frobenius distance to the H+ cone is {distance.value:.4f}")
assert not gd.is_h_plus(gd.SymmetricTensor.from_coo(indices, given, 4))
assert abs(gd.lambda_min_bound(member.tensor()).value) < 1e-6  # it lies on the boundary
assert abs(copies @ ((given - entries.value) * entries.value)) < 1e-2  # and is a projection
