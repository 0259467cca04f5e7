"""Nonnegative polynomials through H+-tensors and power cones, with exact certificates."""

from gddsos import _extension, _registration
from gddsos._lazy import lazy_package

__version__ = "0.1.0"

__all__, __getattr__, __dir__ = lazy_package(__name__, __file__)


def _load_affine() -> _extension.Affine:
    from gddsos.modelling.affine import as_affine, with_coefficients

    return _extension.Affine(as_affine, with_coefficients)


_extension.register(_load_affine)

_registration.register_if_loaded()
