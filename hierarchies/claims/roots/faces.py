"""The points at which a polynomial with no negative term is zero: faces of the orthant."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from gddsos.certificates import rule
from gddsos.certificates.checker.algebra import Interval, Monomial, Poly, combine, enclose
from gddsos.certificates.checker.identity import Factor
from gddsos.certificates.combination import Combination
from gddsos.certificates.rule import Step
from gddsos.certificates.standard import StandardForm, as_poly
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.claims.roots.field import Field, with_terms

# A proof that the cost of a problem is nonnegative, or None.
Prover = Callable[[StandardForm], list[Step] | None]
_Terms = list[tuple[list[Factor], Fraction]]  # weighted products of what is known

_ZERO = (Fraction(0), Fraction(0))


def has_plain_zeros(field: Field, p: Poly) -> bool:
    """Whether p is positive on the box, or zero only on faces of the orthant."""
    box = field.form.box
    is_plain = all(c > 0 and all(box[j][0] == 0 for j in key) for key, c in p.terms.items())
    return is_plain or enclose(p, box)[0] > 0


class Faces:
    """The proof of a goal where p <= 0, as the last inequality, of this number, says.

    Each term of p is then zero, and so is one of its variables. What interval arithmetic does not
    settle on such a face goes to the prover, which has fewer variables to deal with.
    """

    def __init__(self, field: Field, goal: Poly, p: Poly, number: int, prover: Prover) -> None:
        self._field, self._goal, self._p = field, goal, p
        self._number, self._prover = number, prover

    def proof(self) -> list[Step] | None:
        """The steps, if each face has a proof."""
        return self._on(self._field.form.box, self._number + 1)

    def _on(self, box: list[Interval], known: int) -> list[Step] | None:
        by = ("inequality", self._number)
        if enclose(self._p, box)[0] > 0:
            return [rule.interval(by)]
        if terms := _restricted(self._p, box).fractions():
            key = min(terms, key=lambda key: (len(set(key)), len(key)))
            return self._without(key, [([by], 1 / terms[key])], box, known)
        return None if box == self._field.form.box else self._on_face(box.copy(), known)

    def _without(
        self, key: Monomial, terms: _Terms, box: list[Interval], known: int
    ) -> list[Step] | None:
        """Go on from terms which show that a monomial is <= 0. Its least variable is zero."""
        x, y = key[0], key[-1]
        if x == y:
            rest = self._on([_ZERO if j == x else ends for j, ends in enumerate(box)], known)
            return rest and [_at_most_zero(x, len(key), _sum(terms, box), box, known), *rest]
        steps = [rule.cases({(x,): 1, (y,): -1})]
        for greater, less in ((x, y), (y, x)):
            factors, more = list(key), terms.copy()
            while greater in factors:
                factors.remove(greater)
                more.append(
                    ([("inequality", known), *(("lower", j) for j in factors)], Fraction(1))
                )
                factors.append(less)
            if not (proof := self._without(tuple(sorted(factors)), more, box, known + 1)):
                return None
            steps += proof
        return steps

    def _on_face(self, box: list[Interval], known: int) -> list[Step] | None:
        """Fix the defined variables that are zero too, and prove what is left."""
        form, steps = self._field.form, list[Step]()
        for j, kind, (argument,), order in self._field.definitions:
            by, rest = ("equality", self._field.equations[j]), _restricted(argument, box)
            if rest.terms and box[j] == _ZERO:
                proof = self._past_zero_root(j, order, rest, box, known)
                return proof and [*steps, *proof]
            if rest.terms:
                continue
            if kind == "reciprocal":
                return [*steps, rule.interval(by)]
            if kind == "value":
                steps += [rule.cut(j, side, 0, by) for side in ("lower", "upper")]
            elif box[j][0] == 0:
                steps.append(_at_most_zero(j, order, self._equation(j, order, -1, box), box, known))
            else:
                return None
            box[j] = _ZERO
        for (kind, k), given in form.constraints:
            low, high = enclose(as_poly(given), box)
            if high < 0 or (low > 0 and kind == "equality"):
                return [*steps, rule.interval((kind, k))]
        if enclose(self._goal, box)[0] >= 0:
            return [*steps, rule.interval("goal")]
        proof = self._prover(_face_problem(form, self._goal, box))
        lemmas = list(range(len(form.inequalities), known))
        return proof and [*steps, rule.drop(lemmas, []), rule.reduce([]), *proof]

    def _past_zero_root(
        self, j: int, order: int, radicand: Poly, box: list[Interval], known: int
    ) -> list[Step] | None:
        """Where a root is zero, so is its radicand."""
        if not order > 1 or not has_plain_zeros(self._field, radicand):
            return None
        proof = Faces(self._field, self._goal, radicand, known, self._prover)._on(box, known + 1)
        below = combine([(-1, radicand)]).fractions()
        return proof and [rule.lemma(below, [self._equation(j, order, 1, box).step()]), *proof]

    def _equation(self, j: int, order: int, sign: int, box: list[Interval]) -> Combination:
        """The power of a root less its radicand, with this sign."""
        number = self._field.equations[j]
        weight = as_poly(self._field.form.equalities[number]).fractions()[(j,) * order]
        terms = Combination(box)
        terms.add_multiple(number, combine([(sign / weight, Poly({(): 1}))]))
        return terms


def _face_problem(form: StandardForm, goal: Poly, box: list[Interval]) -> StandardForm:
    """The problem without the variables that are zero."""

    def restricted(p: Poly) -> Polynomial:
        return with_terms(form, _restricted(p, box))

    return replace(
        StandardForm(restricted(goal), box),
        inequalities=[restricted(as_poly(g)) for g in form.inequalities],
        equalities=[restricted(as_poly(h)) for h in form.equalities],
        definitions=tuple(
            each._replace(arguments=(_restricted(each.arguments[0], box),))
            for each in form.definitions
        ),
    )


def _restricted(p: Poly, box: list[Interval]) -> Poly:
    return Poly({k: c for k, c in p.terms.items() if all(box[j] != _ZERO for j in k)}, p.under)


def _sum(terms: _Terms, box: list[Interval]) -> Combination:
    combination = Combination(box)
    for factors, weight in terms:
        combination.add(factors, weight)
    return combination


def _at_most_zero(j: int, power: int, terms: Combination, box: list[Interval], known: int) -> Step:
    """The step to x_j <= 0, from terms that show -x_j^power >= 0."""
    proof = [terms.step()]
    for k in reversed(range(power - 1)):
        otherwise = _sum([([("inequality", known + k)] + [("lower", j)] * k, Fraction(1))], box)
        proof = [rule.multiply({(j,): 1}), *proof, otherwise.step()]
    return rule.derive(j, "upper", 0, proof)
