"""The Perron vector of an unlisted tensor, through those of matrices.

The map z -> A x^(m-1), for z = x^(m-1), is concave and homogeneous. Each step takes a matrix that
agrees with it at z and nearly has its derivative, and moves to the Perron vector of that matrix.
Only the ratios of the tensor itself make the bracket.
"""

import numpy as np

from gddsos._arrays import EPS, Bools, Floats, Ints
from gddsos.core.rounding import PRODUCT_UNDERFLOW
from gddsos.tensors.blocks import Blocks, connected_components
from gddsos.tensors.form import Form, Vector
from gddsos.tensors.perron import Perron, perron
from gddsos.tensors.unlisted import UnlistedTensor

_SETTLED = 4  # a bracket within this many times its rounding error cannot do better
_INNER_GAIN = 1e-2  # a matrix narrows the bracket this much; it differs too much for more to help
_LEAST_SHARE = 1e-200  # beside a greatest ratio of 1; it keeps every link of the matrix nonzero


def unlisted_perron(tensor: UnlistedTensor, tolerance: float, max_iterations: int) -> Perron:
    """As `perron` gives it for minus the tensor."""
    nodes, edges = tensor._incidences
    first_nodes = nodes[np.searchsorted(edges, edges)]
    blocks = Blocks(connected_components(np.vstack([first_nodes, nodes]), tensor.dim))
    x, steps = Vector.of(np.ones(tensor.dim)), 0
    while True:
        shares, share_errors, fractions = tensor._shares(x.mantissa, x.exponent)
        ratios, errors = _log_sums(shares, share_errors, nodes, tensor.dim)
        low = blocks.reduce(np.minimum, ratios - errors)
        high = blocks.reduce(np.maximum, ratios + errors)
        has_edges = np.isfinite(high)  # a lone node has the ratio 0
        width = np.subtract(high, low, out=np.zeros(blocks.count), where=has_edges)
        converged = width <= np.maximum(tolerance, _SETTLED * blocks.reduce(np.maximum, errors))
        is_open = ~converged & (high >= low.max())
        if not is_open.any() or steps == max_iterations:
            break
        relative = np.exp(shares - blocks.spread(high)[nodes]).clip(min=_LEAST_SHARE)
        matrix = _matrix(tensor, relative, fractions, blocks.spread(is_open)[nodes])
        found = perron(matrix, _INNER_GAIN * min(width[is_open].min(), 1))
        x, steps = _moved(x, found.log_vector / (tensor.order - 1)), steps + 1
    greatest = np.exp(high) * (1 + 4 * EPS) + PRODUCT_UNDERFLOW * has_edges
    least = (np.exp(low) * (1 - 4 * EPS) - PRODUCT_UNDERFLOW).clip(min=0)
    support = np.ones(tensor.dim, dtype=bool)
    return Perron(blocks.labels, x, x, support, -greatest, -least, converged, steps)


def _log_sums(logs: Floats, errors: Floats, nodes: Ints, dim: int) -> tuple[Floats, Floats]:
    """For each node the log of the sum of exp(logs), and a bound on its error."""
    top, error = np.full(dim, -np.inf), np.zeros(dim)
    np.maximum.at(top, nodes, logs)
    np.maximum.at(error, nodes, errors)
    sums = np.bincount(nodes, np.exp(logs - top[nodes]), dim)
    with np.errstate(divide="ignore"):
        return top + np.log(sums), error + 4 * EPS * np.bincount(nodes, minlength=dim)


def _matrix(tensor: UnlistedTensor, shares: Floats, fractions: Floats, kept: Bools) -> Form:
    """Minus the matrix, scaled so that z is a vector of ones, of the incidences that are kept.

    An edge's share in a ratio grows with each other node of the edge by about that node's fraction
    times m / (m-1). That is exact for an edge of m nodes, and a little too much for a smaller one.
    """
    from scipy.sparse import csr_array

    dim, order = tensor.dim, tensor.order
    nodes, edges = (part[kept] for part in tensor._incidences)
    shape = dim, int(edges[-1]) + 1
    into = csr_array((shares[kept], (nodes, edges)), shape)
    out_of = csr_array((fractions[kept] * order / (order - 1), (nodes, edges)), shape)
    links = (into @ out_of.T).tocoo()
    off = links.row != links.col
    columns, weights = np.vstack([links.row[off], links.col[off]]), links.data[off]
    diagonal = np.bincount(columns[0], weights, dim) - into.sum(axis=1)
    return Form(columns, weights, diagonal, np.ones(dim), False, 0.0)


def _moved(x: Vector, log_factors: Floats) -> Vector:
    bits = log_factors / np.log(2)
    whole = np.rint(bits)
    return Vector.of(x.mantissa * np.exp2(bits - whole), x.exponent + whole.astype(np.int64))
