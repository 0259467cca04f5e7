"""The checker adds up long squares a row at a time."""

from hypothesis import given, settings, strategies as st

from gddsos.certificates.checker import algebra, identity
from gddsos.certificates.checker.algebra import Poly

_TERM = st.tuples(st.integers(0, 29), st.integers(-(2**70), 2**70) | st.integers(-2, 2))
_SQUARE = st.tuples(st.integers(0, 2**40), st.lists(_TERM, min_size=22, max_size=34))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(_SQUARE, min_size=1, max_size=3))
def test_they_are_the_plain_products_also_with_repeated_places(squares):
    listed = [[str(w), [[place, str(c)] for place, c in root]] for w, root in squares]
    term = {"factors": [], "scale": "1", "squares": listed}
    step = {"monomials": [[j] for j in range(30)], "terms": [term]}
    [(_, found)] = identity.multipliers(step, 30)
    roots = [(w, algebra.total([Poly({(j,): c}) for j, c in root])) for w, root in squares]
    expected = algebra.combine([(w, algebra.multiply(root, root)) for w, root in roots])
    assert found.fractions() == expected.fractions()
