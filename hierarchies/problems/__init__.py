"""Stating a problem: by hand or in a file, and deriving the box that it implies."""
