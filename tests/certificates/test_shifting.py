"""The checker's arithmetic from box to box agrees with plain arithmetic on each box."""

import math
from collections import Counter
from fractions import Fraction

from hypothesis import given, settings, strategies as st

from gddsos.certificates.checker import algebra, identity
from gddsos.certificates.checker.chart import Chart
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.shifting import Frame, Shifter
from gddsos.certificates.checker.workspace import Workspace

DIM = 3
numbers = st.builds(Fraction, st.integers(-9, 9), st.sampled_from([1, 1, 2, 3, 64, 2**40]))
variables = st.integers(0, DIM - 1)
keys = st.lists(variables, max_size=4).map(lambda key: tuple(sorted(key)))
polys = st.lists(st.tuples(keys, numbers), max_size=6).map(algebra.from_fractions)
intervals = st.lists(numbers, min_size=2, max_size=2).map(lambda ends: tuple(sorted(ends)))
open_intervals = intervals | st.sampled_from(
    [(-math.inf, math.inf), (Fraction(0), math.inf), (-math.inf, Fraction(-1, 3))]
)


def boxes(changes):
    box = [(Fraction(-1), Fraction(2))] * DIM
    for j, ends in changes:
        box = [*box[:j], ends, *box[j + 1 :]]
        yield box


def value(terms, point):
    return sum(c * math.prod(point[j] for j in key) for key, c in terms)


@settings(max_examples=60)
@given(
    polys, polys, st.lists(st.tuples(variables, intervals), max_size=6), st.tuples(*[numbers] * DIM)
)
def test_a_shifted_polynomial_has_the_same_values(p, g, changes, z):
    shifter = Shifter(p.terms, g.terms)
    for box in boxes(changes):
        values, under = shifter.local(p, [(-2, 3, g)], Frame.between(box))
        x = [(low * (1 - t) + high * (1 + t)) / 2 for (low, high), t in zip(box, z, strict=True)]
        local = Fraction(value(zip(shifter.table.keys, values, strict=True), z), under)
        assert local == value(p.fractions().items(), x) - value(
            g.fractions().items(), x
        ) * Fraction(2, 3)


def term_range(key, c, box):
    values = [c]
    for j, power in Counter(key).items():
        points = [*box[j], *[0] * (box[j][0] < 0 < box[j][1])]
        values = [u * t**power if u and t else 0 for u in values for t in points]
    return min(values), max(values)


@settings(max_examples=100)
@given(polys, st.lists(st.tuples(variables, open_intervals), max_size=6))
def test_ranges_are_the_sums_of_the_ranges_of_the_terms(p, changes):
    ranges = algebra.Ranges(p)
    for box in boxes(changes):
        terms = [term_range(key, c, box) for key, c in p.terms.items()]
        expected = sum(low for low, _ in terms), sum(high for _, high in terms)
        assert ranges.on(box) == tuple(end * ranges.scale for end in expected)
        assert algebra.enclose(p, box) == expected


factors = st.tuples(st.sampled_from(["lower", "upper"]), variables) | st.just(("inequality", 0))
roots = st.lists(st.tuples(st.integers(0, 2), st.sampled_from(["1", "-3"])), max_size=2)
terms = st.fixed_dictionaries(
    {
        "factors": st.lists(factors, max_size=3),
        "scale": st.sampled_from(["1", "5/7"]),
        "squares": st.lists(st.tuples(st.just("2"), roots), max_size=2),
    }
)


@settings(max_examples=100)
@given(polys, polys, st.lists(terms, max_size=3), st.lists(st.tuples(variables, intervals)))
def test_a_table_gives_the_same_quadratic_as_the_remainder_itself(goal, g, listed, changes):
    claim = Claim("bound", Fraction(0), list("xyz"), "minimize", goal, [g], [], [], None)
    step, shifter = (
        {"monomials": [[], [0], [1, 2]], "terms": listed},
        Workspace(claim, goal).shifter,
    )
    for box in boxes(changes[:3]):
        chart = Chart(claim, box, {})
        quadratic = Counter()
        for key, c in chart.remainder(goal, step).fractions().items():
            if len(key) < 2 or key == key[:1] * 2:
                quadratic[key] += c
            elif c < 0 or any(power % 2 for power in Counter(key).values()):
                for j in key:
                    quadratic[j, j] -= abs(c) / len(key)
        # With its least value as the constant, the bound is just reached.
        least = quadratic[()] + sum(lowest(quadratic[j,], quadratic[j, j]) for j in range(DIM))
        lowered = chart.lowered_remainder(goal, step, shifter)
        below = identity.underestimate(algebra.combine([(1, lowered), (-least, algebra.ONE)]), box)
        assert below.settles(is_strict=False)
        assert not below.settles(is_strict=True)


def lowest(b, a):
    points = [-1, 1, *([-b / (2 * a)] if abs(b) < 2 * a else [])]
    return min(a * z * z + b * z for z in points)
