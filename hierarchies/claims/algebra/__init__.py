"""Proofs in the manner of a textbook: restate a claim until its coefficients speak for it.

Each reduction takes the checker's `Obligation`, and gives the steps to a simpler one.

- `rational`: from a claim with quotients to a polynomial one; `prove_rational` is the way in.
- `reductions`: bounds, homogenising by an equation, and coordinates for linear hypotheses.
- `differences`: symmetry and successive difference substitution.
- `obligations`: what they share.
"""
