"""Random tensors, and dense arithmetic that owes nothing to the library."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest


def contract(array, x):
    for _ in range(array.ndim - 1):
        array = array @ x
    return array


def diagonal(values, order):
    array = np.zeros((len(values),) * order)
    array[(np.arange(len(values)),) * order] = values
    return array


def random_z(seed, symmetric=True, order=None, density=None):
    """A small Z-tensor with entries in eighths, so that sums of them are exact."""
    rng = np.random.default_rng(seed)
    order, dim = order or int(rng.integers(2, 5)), int(rng.integers(2, 6))
    density = density or rng.choice([0.05, 0.2, 1.0])
    array = rng.integers(1, 17, (dim,) * order) / 8 * (rng.random((dim,) * order) < density)
    if symmetric:
        array = sum(array.transpose(axes) for axes in permutations(range(order)))
    sums = array.reshape(dim, -1).sum(axis=1)
    array[(np.arange(dim),) * order] = -np.round(8 * (sums + 1) * rng.uniform(0.3, 2, dim)) / 8
    return -array


def loose_path(count, order=3):
    return (order - 1) * np.arange(count)[:, None] + np.arange(order)


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


@pytest.fixture(scope="session")
def dense():
    return SimpleNamespace(contract=contract, diagonal=diagonal, random_z=random_z)


@pytest.fixture(scope="session")
def path_with_hub():
    hub = np.column_stack([np.zeros(200, int), 1201 + np.arange(400).reshape(200, 2)])
    return np.vstack([loose_path(600), hub])


@pytest.fixture(scope="session", name="loose_path")
def loose_path_fixture():
    return loose_path
