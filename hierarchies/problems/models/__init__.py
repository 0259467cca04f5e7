"""Problems written in CVXPY or PICOS. Each host is imported only when one of its models comes."""

from typing import Any

from gddsos.errors import InputError
from gddsos.polynomials.inputs import host_of
from hierarchies.problems.models.draft import ConvertedModel

__all__ = ["ConvertedModel", "read"]


def read(model: Any, as_in_version_2: bool = False) -> ConvertedModel:
    """A `cvxpy.Problem` or a `picos.Problem` as plain data, with the way back to its variables."""
    host = host_of(model)
    if host is None or not hasattr(model, "objective"):
        kind = f"{host} {type(model).__name__}" if host else type(model).__name__
        raise InputError(f"expected a cvxpy.Problem or a picos.Problem, not {kind}")
    if host == "cvxpy":
        from hierarchies.problems.models.from_cvxpy import read_cvxpy

        return read_cvxpy(model, as_in_version_2)
    from hierarchies.problems.models.from_picos import read_picos

    return read_picos(model)
