"""Proofs in the manner of a textbook: restate a claim until its coefficients speak for it.

Each reduction takes the checker's `Obligation`, and gives the steps to a simpler one.

- `rational`: from a claim with quotients to a polynomial one; `prove_rational` is the way in.
- `reductions`, `homogenising`: towards a form, with linear hypotheses as its coordinates.
- `differences`: symmetry and successive difference substitution.
- `orthants`: cases that remove linear hypotheses and unknown signs.
- `multiples`: multiples of the other hypotheses, by a linear program.
- `factors`: factors, and the coefficients of one variable, each on its own.
- `closers`: the order in which these are tried.
- `obligations`: what they share.
"""
