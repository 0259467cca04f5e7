"""Formulas as text: scanning, the grammar, and expansion into plain terms."""
