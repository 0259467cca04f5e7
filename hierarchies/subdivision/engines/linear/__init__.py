"""A linear program in each box, warm-started from its parent's, with rows added as they fail.

Each monomial of the box's local coordinates is a column, and each row is a polynomial that is
nonnegative at feasible points. The duals are then the multipliers of an identity.

- `pool`, `scaling`: the columns, the McCormick and RLT rows, and their values in a box.
- `rows`, `hints`: the rows that one program holds, and what its children take over.
- `program`: HiGHS, and the bound that its duals prove.
- `separation`, `cycles`, `squares`, `lines`, `planes`: the rows that are found from a solution.
- `tightening`, `branching`: reduced costs and OBBT; pseudo-costs and strong branching.
- `points`, `diving`, `covering`: feasible points from solutions.
- `identity`: the checker's steps.
"""
