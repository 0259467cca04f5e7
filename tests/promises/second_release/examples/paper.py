"""The tables and examples of Shi and Zuluaga, "A new characterization of symmetric H+-tensors and
M-tensors", each printed value beside ours. The script asserts which of them agree."""

from fractions import Fraction

import numpy as np

import gddsos as gd


def report(name, printed, value, corrected=None):
    """Check `value` against the printed digits, or against a correction of them."""
    unit = 10.0 ** -len(printed.partition(".")[2])
    agrees = abs(value - float(printed)) <= 1.01 * unit
    assert agrees if corrected is None else (not agrees and abs(value - corrected) < 1e-6), name
    print(f"  {name:<34}{printed:>9}{value:>12.6f}{'' if agrees else '   printed value is off'}")


def least(tensor):
    """The least H-eigenvalue, on which the paper's program and the Perron iteration agree."""
    value = gd.lambda_min(tensor).value
    assert abs(gd.lambda_min(tensor, method="power_cone").value - value) < 1e-5
    return value


def identity(dim):
    return np.einsum("ij,jk->ijk", np.eye(dim), np.eye(dim))


def quartic(*entries):
    """The symmetric tensor with the entries a1111, a1112, a1122, a1222 and a2222."""
    indices = [[0] * (4 - k) + [1] * k for k in range(5)]
    return gd.SymmetricTensor.from_coo(indices, [Fraction(str(entry)) for entry in entries])


print(f"{'':<36}{'printed':>9}{'ours':>12}")
print("Decomposition into sparse GDD+ tensors")
tensor = quartic(4, -2, -1, "64/3", 1000)
result = gd.check_h_plus(tensor)
parts = result.decomposition()
rest = tensor.to_dense() - sum(part.to_dense() for part in parts)
assert result.member and all(map(gd.is_h_plus, parts)) and np.all(rest >= 0)
print(f"  {result.certificate.verify()}")

print("Least H-eigenvalues of two M-tensors")
first = [
    [[7, 0, 0], [0, -0.5, -2], [0, -1, -2]],
    [[-1, -5.8, -2], [0, 12, 0], [0, 0, -0.5]],
    [[-1, -2, 0], [0, -1, -3], [0, -3, 50]],
]
second = [
    [[12, 0, -0.3], [0, 0, -2], [0, -1, -1.5]],
    [[-0.5, -4.8, -8], [0, 30, 0], [-1, 0, -0.5]],
    [[0, -3, -1], [0, -1, -3.5], [-1, -3, 15]],
]
for name, array, printed, own in (
    ("3.1", first, "4.4404", 4.9072392),
    ("3.2", second, "6.3122", 6.59000493),
):
    report(f"example {name}, symmetrized", printed, least(gd.symmetrize(array)))
    value = gd.lambda_min(array).value
    assert abs(value - own) < 1e-7
    print(f"  {f'example {name}, as it is':<43}{value:>12.6f}")

print("Chromatic number of a hypergraph")
edges = [(1, 2, 3), (1, 3, 4)]
report("spectral radius", "1.5874", -least(-gd.adjacency_tensor(edges)))
assert gd.chromatic_bound(edges) == 2

print("Sparsest solution of a complementarity problem")
tangents = np.abs(np.tan(np.indices((2, 2, 2)).sum(axis=0) + 3))
tensor = gd.SymmetricTensor.from_dense(
    1.01 * tangents.sum(axis=(1, 2)).max() * identity(2) - tangents
)
report("lambda_min", "1.1538", least(tensor))
assert np.allclose(tensor.apply(gd.solve_m_tensor(tensor, [1, 1])), 1)

print("Klein-Gordon equation on three points")
laplacian = 4 * identity(3)
laplacian[1] = [[0, -2, 0], [-2, 8, -2], [0, -2, 0]]
report("lambda_min, symmetrized", "2.6667", least(gd.symmetrize(laplacian)))
u = gd.solve_m_tensor(laplacian, [4, 1, 4])
assert np.allclose(laplacian @ u @ u, [4, 1, 4]) and np.all(u > 0)

print("Second-order Markov chains")
relationships = [
    [[0.5810, 0.2432, 0.1429], [0, 0.4109, 0.0701], [0.4190, 0.3459, 0.7870]],
    [[0.4708, 0.1330, 0.0327], [0.1341, 0.5450, 0.2042], [0.3951, 0.3220, 0.7631]],
    [[0.4381, 0.1003, 0], [0.0229, 0.4338, 0.0930], [0.5390, 0.4659, 0.9070]],
]
occupations = [
    [[0.9000, 0.3340, 0.3106], [0.0690, 0.6108, 0.0754], [0.0310, 0.0552, 0.6140]],
    [[0.6700, 0.1040, 0.0805], [0.2892, 0.8310, 0.2956], [0.0408, 0.0650, 0.6239]],
    [[0.6604, 0.0945, 0.0710], [0.0716, 0.6133, 0.0780], [0.2680, 0.2922, 0.8501]],
]
chains = ("P1", relationships, "0.081666", 0.17781048), ("P2", occupations, "0.099781", 0.1019538)
for name, slices, printed, own in chains:
    transitions = np.stack(slices, axis=-1)
    shifted = identity(3) - 0.3 * transitions
    report(f"I - 0.3 {name}, symmetrized", printed, least(gd.symmetrize(shifted)))
    assert abs(gd.lambda_min(shifted).value - own) < 1e-7
    for j, k in np.argwhere(abs(transitions.sum(axis=0) - 1) > 1e-9):
        total = transitions[:, j, k].sum()
        assert (name, j, k) == ("P2", 2, 2)
        print(f"  the printed {name}(:, {j + 1}, {k + 1}) adds up to {total:.4f}; we rescale it")
    transitions /= transitions.sum(axis=0)
    limit = gd.markov_limit(transitions)
    assert np.allclose(transitions @ limit @ limit, limit)
    print(f"  limit of {name}: {limit.round(6)}")

# For each row of the table, its three printed values; a pair is (printed, correct). The table
# labels its Gamma rows (3.1), (3.3), (3.4) and (3.6), although its text pairs them otherwise.
FAN_TABLE = {
    "lambda_min(A)": ["0.9723", ("0.54995", 0.549554), "0.6970"],
    "lambda_min(B)": ["0.5000", "0.41253", "0.3717"],
    "lambda_min(A * B)": ["4.2762", "11.3818", ("12.0646", 10.791855)],
    "gamma1": ["2.4722", ("3.1006", 3.099481), "3.2768"],
    "gamma2_ab": ["4.0000", "10.7663", "9.9012"],
    "gamma2_ba": ["3.2327", ("9.9662", 9.965949), "9.8934"],
    "gamma3": ["3.7040", "10.4114", "9.8973"],
    "omega1": [("4.0717", 4.071585), "10.8346", ("10.3187", 10.318152)],
    "omega2_ab": ["4.1562", "10.8177", ("10.3682", 10.362803)],
    "omega2_ba": [("4.0717", 4.071585), "10.5605", ("10.1657", 10.165262)],
    "omega3": ["4.1169", "10.6959", ("10.2691", 10.268892)],
}
FAN_PAIRS = [
    (quartic(3, -0.5, 0, -0.25, 2), quartic(1.5, -0.125, 0, -0.625, 2.5)),
    (quartic(3.8, -0.5, "-13/30", -0.5, 3.9), quartic(3.2, -0.675, "-1/3", -0.35, 3.9)),
    (quartic(3.8, -0.575, "-11/30", -0.4, 3.7), quartic(3.5, -0.35, "-23/60", -0.525, 3.1)),
]
for k, (a, b) in enumerate(FAN_PAIRS):
    print(f"Fan product, pair {k + 1}")
    values = {
        "lambda_min(A)": least(a),
        "lambda_min(B)": least(b),
        "lambda_min(A * B)": least(gd.fan_product(a, b)),
        **vars(gd.fan_bounds(a, b)),
    }
    for name, cells in FAN_TABLE.items():
        printed, corrected = cells[k] if isinstance(cells[k], tuple) else (cells[k], None)
        report(name, printed, values[name], corrected)
smallest = gd.fan_product(*FAN_PAIRS[2]).diagonal().min()
print(f"  12.0646 cannot be right: no lambda_min passes the least diagonal entry, {smallest:g}")
