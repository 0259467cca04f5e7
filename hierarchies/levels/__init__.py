"""Hierarchies of bounds on the whole feasible set, and comparisons of their cones."""
