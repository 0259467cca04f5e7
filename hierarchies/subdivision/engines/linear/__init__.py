"""A linear program in each box, warm-started from its parent's, with rows added as they fail.

Each monomial of the box's local coordinates is a column, and each row is a polynomial that is
nonnegative at feasible points. The duals are then the multipliers of an identity.

- `pool`: the columns, and the rows that are known from the start.
- `rows`: the rows that one program holds.
- `program`: HiGHS, and the bound that its duals prove.
- `cycles`, `squares`: the rows that are found from a solution.
- `tightening`, `diving`, `branching`: what is done with a box that stays open.
- `identity`: the checker's steps.
"""
