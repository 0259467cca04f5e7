"""The table from CVXPY's atoms to arrays of polynomials.

A handler gets the draft, the atom and its arguments. It returns the atom's entries in C order, in
any shape. Atoms are listed by the name of their class, which outlasts moves between modules.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from gddsos.errors import InputError
from hierarchies.problems.models import arrays
from hierarchies.problems.models.arrays import Array
from hierarchies.problems.models.draft import Draft, as_exponent, refusal

Handler = Callable[[Draft, Any, list[Array]], Array]


def kind(item: Any) -> str:
    """The name under which an atom or a constraint is listed."""
    return type(item).__name__.removesuffix("Approx")


def value_of(constant: Any) -> Any:
    """The numbers of an expression with no variable, at the parameters' present values."""
    for parameter in constant.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")
    return constant.value


def _rearranged(draft: Draft, atom: Any, args: list[Array]) -> Array:
    """An atom that only moves entries is applied, by CVXPY itself, to their labels."""
    if len(args) == 1:
        whole, labels = args[0], [args[0].labels]
    else:
        whole = arrays.concatenated(args)
        offsets = accumulate((arg.size for arg in args), initial=0)
        labels = [np.asarray(arg.labels + k) for arg, k in zip(args, offsets, strict=False)]
    return whole.take(np.asarray(atom.numeric(labels)).astype(np.int64))


def _running(combine: Callable[[Draft, Array, Array], Array]) -> Handler:
    """The handler of a cumulative atom."""

    def handle(draft: Draft, atom: Any, args: list[Array]) -> Array:
        steps = accumulate(args[0].grouped(atom.axis).columns(), lambda a, b: combine(draft, a, b))
        return arrays.side_by_side(list(steps)).added_into(
            np.moveaxis(args[0].labels - 1, atom.axis, -1)
            if atom.axis is not None
            else args[0].labels - 1,
            atom.shape,
        )

    return handle


def _trace(draft: Draft, atom: Any, args: list[Array]) -> Array:
    return args[0].take(np.diagonal(args[0].labels, 0, -2, -1)).grouped(-1).row_sums()


def _kron(draft: Draft, atom: Any, args: list[Array]) -> Array:
    left, right = args
    return left.take(np.kron(left.labels, np.ones_like(right.labels))) * right.take(
        np.kron(np.ones_like(left.labels), right.labels)
    )


def _convolution(draft: Draft, atom: Any, args: list[Array]) -> Array:
    left, right = args
    products = left.reshape((left.size, 1)) @ right.reshape((1, right.size))
    return products.added_into(np.add.outer(range(left.size), range(right.size)), atom.shape)


def _quadratic_form(draft: Draft, atom: Any, args: list[Array]) -> Array:
    x = args[0].reshape((args[0].size,))
    return x @ (args[1].reshape((x.size, x.size)) @ x)


def _squares_over(draft: Draft, atom: Any, args: list[Array]) -> Array:
    draft.nonnegative(args[1])
    remark = (
        "the denominator of quad_over_lin(x, y) was kept from 0, though CVXPY's solvers allow "
        "x = y = 0: for that, use a new variable t >= 0 with sum_squares(x) <= t * y"
    )
    draft.remark_unless_signed(args[1], True, remark)
    return draft.quotient(args[0].grouped(atom.axis).squared_norms(), args[1].reshape(()))


def _power(draft: Draft, atom: Any, args: list[Array]) -> Array:
    base, typed = args[0], float(value_of(atom.p))
    if not atom.variables():  # CVXPY evaluates it, so it has no domain to keep
        if typed.is_integer():
            power = base ** abs(int(typed))
            return power if typed >= 0 else draft.quotient(arrays.constant(1), power)
        if np.min(value_of(atom.args[0])) < 0:
            raise InputError(f"the constant {atom} is not a real number")
    exponent = as_exponent(typed)
    if isinstance(atom.p_used, Fraction) and atom.p_used != exponent:
        draft.remarks.append(
            f"the exponent {typed} was taken as it stands, though by max_denom CVXPY's solvers "
            f"take {atom.p_used}"
        )
    return draft.stated_power(base, exponent)


def _geometric_mean(draft: Draft, atom: Any, args: list[Array]) -> Array:
    matrix = args[0].grouped(getattr(atom, "axis", None))  # CVXPY 1.9.0 has no axis here
    if len(atom.w) != matrix.shape[1] or (len(set(atom.w)) > 1 and len(args[0].shape) > 1):
        raise refusal("geo_mean with a weight of zero, or with weights on a matrix")
    return draft.geometric_means(matrix, [as_exponent(weight) for weight in atom.w])


def _huber(draft: Draft, atom: Any, args: list[Array]) -> Array:
    """c^2 + 2 M (|x| - c) with c = min(|x|, M): convex, and least at that c."""
    size, cap = draft.absolute(args[0]), arrays.constant(value_of(atom.M))
    capped = draft.minima(arrays.side_by_side([size, cap])).reshape(size.shape)
    if draft.is_as_in_version_2:
        return capped * (size + size - capped)
    return capped**2 + (cap + cap) * (size - capped)


_MOVING = (
    *("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to"),
    *("Hstack", "Vstack", "Concatenate", "diag_vec", "diag_mat", "upper_tri"),
)
_UNCHANGING = (
    *("real", "conj", "nonneg_wrap", "nonpos_wrap", "psd_wrap", "nsd_wrap"),
    *("symmetric_wrap", "hermitian_wrap", "skew_symmetric_wrap"),
)
# The atoms that are linear in all their arguments together.
LINEAR = *_MOVING, *_UNCHANGING, "AddExpression", "NegExpression", "Sum", "cumsum", "Trace"

ATOMS: dict[str, Handler] = {
    **dict.fromkeys(_MOVING, _rearranged),
    **dict.fromkeys(_UNCHANGING, lambda draft, atom, args: args[0]),
    "imag": lambda draft, atom, args: arrays.constant(np.zeros(atom.shape)),
    "AddExpression": lambda draft, atom, args: arrays.total(args),
    "NegExpression": lambda draft, atom, args: -args[0],
    "MulExpression": lambda draft, atom, args: args[0] @ args[1],
    "multiply": lambda draft, atom, args: args[0] * args[1],
    "DivExpression": lambda draft, atom, args: draft.quotient(*args),
    "Sum": lambda draft, atom, args: args[0].grouped(atom.axis).row_sums(),
    "Prod": lambda draft, atom, args: args[0].grouped(atom.axis).row_products(),
    "cumsum": _running(lambda draft, a, b: a + b),
    "cumprod": _running(lambda draft, a, b: a * b),
    "cummax": _running(lambda draft, a, b: draft.maxima(arrays.side_by_side([a, b]))),
    "Trace": _trace,
    "kron": _kron,
    "conv": _convolution,
    "convolve": _convolution,
    "QuadForm": _quadratic_form,
    "quad_over_lin": _squares_over,
    "Power": _power,
    "GeoMean": _geometric_mean,
    "huber": _huber,
    "abs": lambda draft, atom, args: draft.absolute(args[0]),
    "max": lambda draft, atom, args: draft.maxima(args[0].grouped(atom.axis)),
    "min": lambda draft, atom, args: draft.minima(args[0].grouped(atom.axis)),
    "maximum": lambda draft, atom, args: draft.maxima(arrays.side_by_side(args)),
    "minimum": lambda draft, atom, args: draft.minima(arrays.side_by_side(args)),
    "Pnorm": lambda draft, atom, args: draft.norms(args[0].grouped(atom.axis), atom.p),
    "norm1": lambda draft, atom, args: draft.norms(args[0].grouped(atom.axis), 1),
    "norm_inf": lambda draft, atom, args: draft.norms(args[0].grouped(atom.axis), np.inf),
}
