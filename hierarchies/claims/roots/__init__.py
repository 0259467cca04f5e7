"""Claims with roots: remove the roots, and leave polynomial claims to `algebra`.

- `field`: the variables of a claim as quotients of polynomials in its own variables and its roots.
- `samples`: feasible points in floats, which tell what is worth an exact proof.
- `touching`: bounds on roots that touch them.
- `weights`: the search for the functions at which they touch.
- `hypotheses`: those that are left when the roots are gone.
- `faces`: the points at which a denominator that a proof brought in is zero.
- `substitution`: powers in the place of variables whose roots are taken.
- `deduction`: the steps from lemmas to a goal.
- `search`: which of these to try.
- `restating`: what is done before the search; `prove_with_roots` is the way in.
"""
