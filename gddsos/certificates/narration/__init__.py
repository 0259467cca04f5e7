"""The proof of an inequality, told in sentences.

- `notation`: formulas and sentences, and their spellings as text and LaTeX.
- `symbols`: polynomials as formulas, with factors, cyclic sums and what defined variables mean.
- `statement`: the claim as typed, if that is what was checked.
- `identities`: the right side of an identity.
- `story`: a sentence for each step that a reader needs.
"""
