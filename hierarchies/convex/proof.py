"""The steps that exact multipliers stand for.

The last is one identity, whose remainder is affine. A quadratic with exact squares enters it as it
is. For a cone, or a rounded factor, an earlier step proves the tangent.
"""

from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker import algebra
from gddsos.certificates.checker.algebra import ONE, Poly
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from hierarchies.convex.facts import Facts, add_squares, cite, number, scaled
from hierarchies.convex.model import Cone
from hierarchies.convex.multipliers import spread
from hierarchies.convex.program import Program
from hierarchies.convex.quadratics import Square, linear_sum

_SHORT_BITS = 600  # a proof multiplies a dozen numbers at most, and may have 13,000 bits


def has_short_numbers(program: Program, y: list[Fraction]) -> bool:
    """Whether the steps are sure to fit a certificate, so that writing them can wait."""
    model = program.model
    numbers = [*y, *(end for ends in model.facts.box for end in ends if algebra.is_finite(end))]
    parts = [model.cost, *(cone.inside for cone in model.cones)]
    for part, place in zip(parts, [program.bases, *program.cones], strict=True):
        slopes = y[place.stop - len(part.squares) : place.stop]
        numbers += [spread(part.squares, slopes), *(weight for weight, _ in part.squares)]
    whole = [end for number in numbers for end in number.as_integer_ratio()]
    whole += [p.under for p in (model.cost.affine, *program.functions)]
    return max(map(int.bit_length, whole)) <= _SHORT_BITS


def steps(program: Program, cost: Poly, y: list[Fraction]) -> list[Step]:
    """The proof that the cost is at least the bound of the multipliers y, or any lower number."""
    model, facts = program.model, program.model.facts
    found, terms, count = facts.steps(), Combination(facts.box), facts.count
    for row, weight in zip(model.rows, y, strict=False):
        cite(terms, scaled(row.source, weight))
    for cone, place in zip(model.cones, program.cones, strict=True):
        if cone.b == ONE and not cone.inside.scaling:
            alpha, _, *rest = y[place]
            cite(terms, scaled(cone.source, alpha))
            add_squares(terms, _shifted(cone.inside.squares, rest, alpha, ONE))
            continue
        tangent = linear_sum(zip(y[place], program.functions[place], strict=True))
        found.append(rule.lemma(tangent.fractions(), _tangent(facts, cone, y[place], count)))
        terms.add([("inequality", count)])
        count += 1
    squares = _shifted(model.cost.squares, y[program.bases], Fraction(1), ONE)
    source = scaled(model.cost_source, -1)
    if model.cost.scaling:
        slopes = zip(y[program.bases], program.functions[program.bases], strict=True)
        constant = spread(model.cost.squares, y[program.bases]) / 4
        less = linear_sum([(1, cost), (-1, model.cost.affine), (constant, ONE), *slopes])
        proof = facts.by_squares(squares, model.cost.scaling, source)
        found.append(rule.rewrite(less.fractions(), proof))
    else:
        add_squares(cite(terms, source), squares)
    return [*found, terms.step()]


def _shifted(squares: list[Square], y: list[Fraction], alpha: Fraction, by: Poly) -> list[Square]:
    """Each alpha * w * v^2 + y * v * by, completed to a square."""
    return [
        (alpha * w, linear_sum([(1, v), (slope / (2 * alpha * w), by)]))
        for (w, v), slope in zip(squares, y, strict=True)
    ]


def _tangent(facts: Facts, cone: Cone, y: list[Fraction], count: int) -> list[Step]:
    """The proof of t + s >= 0, for t = alpha * a + beta * b and s the bases times the rest of y.

    Where t - s > 0 it is multiplied by that, and t^2 >= s^2 is the Cauchy-Schwarz inequality.
    Elsewhere it is 2 t + (s - t). `count` is the number of inequalities so far.
    """
    (alpha, beta, *rest), (squares, _, scaling) = y, cone.inside
    if cone.b == ONE:
        shifted = _shifted(squares, rest, alpha, ONE)
        shifted.append((beta - spread(squares, rest) / (4 * alpha), ONE))
        return facts.by_squares(shifted, scaling, scaled(cone.source, alpha))
    s = linear_sum(zip(rest, (base for _, base in squares), strict=True))
    product = 4 * alpha * beta
    completed = [
        *_shifted(squares, rest, product, algebra.combine([(-2, s)])),
        (1 - spread(squares, rest) / product, s),
        (Fraction(1), linear_sum([(alpha, cone.a), (-beta, cone.b)])),
    ]
    signs = scaled(cone.signs[0], 2 * alpha) + scaled(cone.signs[1], 2 * beta)
    elsewhere = cite(Combination(facts.box), [*signs, (("inequality", count), number(1))])
    return [
        rule.multiply(linear_sum([(alpha, cone.a), (beta, cone.b), (-1, s)]).fractions()),
        *facts.by_squares(completed, scaling, scaled(cone.source, product)),
        elsewhere.step(),
    ]
