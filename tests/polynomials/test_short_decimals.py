from fractions import Fraction

from gddsos.polynomials import printing


def test_decimals_are_short_and_only_given_when_asked_for():
    terms = {(0, 0): Fraction(5.529), (0,): Fraction(-1, 3), (): Fraction(1e-12)}
    assert printing.text(terms, ["x"], decimals=True) == "5.529*x^2 - 0.333333*x + 1e-12"
    assert printing.latex(terms, ["x"], decimals=True).startswith(r"5.529\,x^{2} - 0.333333\,x")
    assert " - 1/3*x + " in printing.text(terms, ["x"])
