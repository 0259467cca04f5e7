"""Polynomial optimization problems: hierarchies of bounds, and global optima with proofs."""

from gddsos._lazy import lazy_package
from gddsos._registration import register_if_loaded as _register_if_loaded

__all__, __getattr__, __dir__ = lazy_package(__name__, __file__)

_register_if_loaded()
