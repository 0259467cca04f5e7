"""Another name for `gddsos.polynomials.reading`."""

from gddsos.polynomials.reading import parse_polynomial, parse_relations, read_polynomial

__all__ = ["parse_polynomial", "parse_relations", "read_polynomial"]
