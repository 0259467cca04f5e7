"""Nonnegative polynomials through H+-tensors and power cones, with exact certificates."""

from gddsos import _registration
from gddsos._lazy import lazy_package

__version__ = "0.3.0"

__all__, __getattr__, __dir__ = lazy_package(__name__, __file__)

_registration.register_if_loaded()
