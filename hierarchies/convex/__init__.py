"""Convex problems: one conic program bounds them, and its duals give the proof.

`bounding.lower_bound(standard, allowance, budget)` bounds the cost of a `StandardForm` on its box,
finite or not. It gives None if the problem is not seen to be convex, and else a `Bound`, whose
`steps()` prove the goal `cost - b` for any b up to its `least`. They may be a lemma's proof.

`model.py` recognises the problem, with the squares of `quadratics.py`. `program.py` solves it in
floats, `multipliers.py` makes the duals exact, and `proof.py` writes the steps. `semidefinite.py`
turns linear matrix inequalities into the linear cuts that give the same bound.
"""

# The kinds of definition that a convex problem may have. Each has one equality.
KINDS = frozenset({"value", "reciprocal", "root", "abs", "max", "min"})
