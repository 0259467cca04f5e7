"""Checks on what users pass in, each with an error that names the cause."""

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gddsos._arrays import Floats, Ints
from gddsos._names import shown_name
from gddsos.errors import InputError
from gddsos.polynomials import exact, monomials

OPERAND_ORDER = (
    "this polynomial is not a number. With a CVXPY variable t, put the polynomial first: write "
    "p * t, p + t and -p + t, or wrap the variable as gddsos.AffinePolynomial(t). A NumPy array "
    "of polynomials, such as M = np.eye(3) * p, cannot stand first: write gd.PolynomialArray(M) * t"
)


def is_unknown(value: object) -> bool:
    """Whether `value` is, or holds, decision variables."""
    return host_of(value) is not None or hasattr(value, "affine_terms")


def host_of(value: object) -> str | None:
    """The modelling library that made `value`, found without importing either."""
    modules = {cls.__module__.partition(".")[0] for cls in type(value).__mro__}
    return next((host for host in ("cvxpy", "picos") if host in modules), None)


def name(variable: Any) -> str:
    """The name of a variable given as text, as a SymPy symbol or as a Polynomial."""
    if isinstance(variable, str) and variable:
        return str(variable)
    if getattr(variable, "is_Symbol", False):
        return str(variable.name)
    used: Any = getattr(getattr(variable, "terms", None), "used", ())
    if len(used) == 1 and str(variable) == shown_name(used[0]):
        return str(used[0])
    raise InputError(f"{variable!r} is not a variable")


def names(variables: str | Iterable[Any]) -> tuple[str, ...]:
    """Distinct names, from a list, or from text split at commas and spaces with ranges in it."""
    listed: Iterable[Any]
    if isinstance(variables, str):
        listed = [each for word in variables.replace(",", " ").split() for each in _range(word)]
    else:
        listed = variables if np.iterable(variables) else [variables]
    result = tuple(map(name, listed))
    if len(set(result)) < len(result):
        raise InputError(f"the variable {Counter(result).most_common(1)[0][0]} is listed twice")
    # Polynomials that share one tuple are combined without comparing their names.
    return (
        variables
        if isinstance(variables, tuple) and all(type(v) is str for v in variables)
        else result
    )


def _range(word: str) -> list[str]:
    """The names in a range as SymPy writes it: `x1:4` is x1, x2, x3, and `a:c` is a, b, c."""
    if match := re.fullmatch(r"([^:]*[^:0-9])([0-9]*):([0-9]+)", word):
        steps = range(int(match[2] or 0), int(match[3]))
        monomials.check_size(steps.stop - steps.start, 1)
        listed = [f"{match[1]}{k}" for k in steps]
    elif re.fullmatch(r"[a-z]:[a-z]|[A-Z]:[A-Z]", word):
        listed = [chr(k) for k in range(ord(word[0]), ord(word[2]) + 1)]
    else:
        return [word]
    if not listed:
        raise InputError(f"the range {word} holds no variable")
    return listed


def composition(point: Any, variables: tuple[str, ...]) -> dict[Any, Any] | None:
    """What replaces each variable, if the point holds polynomials and not just numbers."""

    def is_polynomial(value: Any) -> bool:
        return hasattr(value, "variables") and hasattr(value, "degree")

    if isinstance(point, Mapping):
        return dict(point) if any(map(is_polynomial, point.values())) else None
    if hasattr(point, "array_terms") or getattr(point, "dtype", None) == np.dtype(object):
        entries = list(point) if point.ndim else [point.item()]
    else:
        entries = list(point) if isinstance(point, list | tuple) else [point]
    if not any(map(is_polynomial, entries)):
        return None
    if len(entries) != len(variables):
        raise InputError(
            f"a point needs {len(variables)} values ({', '.join(map(shown_name, variables[:9]))}), "
            f"but has {len(entries)}; subs() replaces variables by name"
        )
    return dict(zip(variables, entries, strict=True))


def whole_number(value: Any, what: str, least: int = 0) -> int:
    """`value` as an int of at least `least`."""
    if not isinstance(value, numbers.Real) or value % 1 != 0 or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}")
    return int(exact.rational(value))


def amount(value: Any, what: str) -> float:
    """`value` as a float of at least 0; it may be infinite."""
    if not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise InputError(f"{what} must be a number of at least 0, not {value!r}")
    return float(value)


def exponent_rows(exponents: Any, variables: Any) -> tuple[tuple[str, ...], Ints]:
    """The variable names and the monomials of a dense or sparse matrix of exponents."""
    is_sparse = hasattr(exponents, "tocoo")
    matrix = exponents.tocoo() if is_sparse else as_array(exponents, "exponents")
    if matrix.ndim != 2:
        raise InputError(f"exponents must be terms x variables, but have shape {matrix.shape}")
    terms, columns = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix)
    powers = matrix.data if is_sparse else matrix[terms, columns]
    if powers.dtype.kind not in "biuf" or not np.all(
        np.isfinite(powers) & (powers >= 0) & (powers == np.floor(powers))
    ):
        raise InputError("exponents must be whole numbers of at least 0")
    count = matrix.shape[1]
    listed = tuple(f"x{j + 1}" for j in range(count)) if variables is None else names(variables)
    if len(listed) != count:
        raise InputError(f"exponents have {count} columns, but {len(listed)} variables are named")
    return listed, monomials.from_exponents(terms, columns, powers, matrix.shape[0])


def real_vector(values: Any, length: int) -> Any:
    """Coefficients as floats if they are floats, else as an object array of Fractions."""
    array = as_array(values, "coefficients")
    if array.shape != (length,):
        raise InputError(f"there are {length} terms, but coefficients have shape {array.shape}")
    if array.dtype.kind == "f" and np.isfinite(array).all():
        return array.astype(np.float64)
    return np.array([exact.rational(value) for value in array.tolist()], dtype=object)


def points(point: Any, variables: tuple[str, ...], used: tuple[str, ...]) -> Floats:
    """An array whose last axis runs over `variables`, from an array or from values by name."""
    if isinstance(point, Mapping):
        given = {name(key): _reals(value) for key, value in point.items()}
        if missing := [variable for variable in used if variable not in given]:
            raise InputError(f"the point has no value for {', '.join(missing)}")
        columns = np.broadcast_arrays(0.0, *(given.get(variable, 0.0) for variable in variables))
        return np.stack(columns, axis=-1)[..., 1:]
    array = np.atleast_1d(_reals(point))
    if len(variables) == 1 and np.ndim(point) == 1 and len(array) != 1:
        return array[:, None]
    if array.shape[-1] != len(variables):
        raise InputError(
            f"a point needs {len(variables)} values ({', '.join(map(shown_name, variables[:9]))}), "
            f"but has shape {array.shape}"
        )
    return array


def as_array(given: Any, what: str) -> Any:
    """`given` as a NumPy array."""
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(f"{what} must form a rectangular array") from None


def _reals(values: Any) -> Floats:
    array = as_array(values, "the points")
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    floats = [float(exact.rational(value, "a coordinate")) for value in array.ravel().tolist()]
    return np.array(floats).reshape(array.shape)
