"""One lemma for each step of a proof: it follows from the lemmas of the boxes that are put back."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

from gddsos.certificates.checker import changing, restating
from gddsos.certificates.checker.algebra import is_finite, read_poly
from gddsos.certificates.checker.steps import RULES, Obligation
from gddsos.certificates.coq import identities
from gddsos.certificates.coq.context import Context, Lemma
from gddsos.certificates.coq.terms import Expr, expr, listed, monomial, plus, refusal, square, times
from gddsos.errors import TooLargeError

_MOST_CHARACTERS = 2_000_000  # more would keep coqc busy for minutes


class Script:
    """The text of the lemmas so far."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names: dict[str, str] = {}
        self._size = 0

    def named(self, text: str) -> str:
        """The name of an expression, which is defined on first use."""
        if text not in self._names:
            self._names[text] = f"p{len(self._names)}"
            self._write(f"Definition {self._names[text]} := {text}.")
        return self._names[text]

    def lemma(
        self,
        claim: Lemma,
        argue: Callable[[Context], str],
        texts: list[str] | None = None,
    ) -> Lemma:
        """Write a lemma. `texts` are other forms of its facts and, last, of its goal."""
        context = Context(claim)
        proof = argue(context)
        *facts, goal = map(self.named, texts or [p.text for p in (*claim.facts, claim.goal)])
        name = f"{claim.name}_{len(self.lines)}"
        known = "".join(f"(also {each} " for each in context.used) + "none"
        self._write(
            f"Definition {name}_proof := {proof}.\n"
            f"Lemma {name} : holds ({listed(facts)}, {goal}).\n"
            f"Proof. apply (check_sound _ {name}_proof _ {known}{')' * len(context.used)}). "
            "vm_cast_no_check (eq_refl true). Qed."
        )
        return claim._replace(name=name)

    def prove(self, proof: Any, obligation: Obligation) -> Lemma:
        """Write the lemmas of a complete proof, from its last step to its first."""
        stack, taken = [obligation], []
        for step in proof:
            if step["rule"] not in _ARGUMENTS:
                raise refusal(f"the rule `{step['rule']}` has no translation")
            box = stack.pop()
            parts = RULES[step["rule"]](box, step)
            stack += reversed(parts)
            taken.append((step, box, len(parts)))
        done: list[Lemma] = []
        for step, box, count in reversed(taken):
            place = _Step(self, step, box, [done.pop() for _ in range(count)])
            done.append(
                self.lemma(_stated(step["rule"], box), partial(_ARGUMENTS[step["rule"]], place))
            )
        return done[0]

    def _write(self, text: str) -> None:
        self._size += len(text)
        if self._size > _MOST_CHARACTERS:
            raise TooLargeError(
                f"this proof is too large for Coq: its file passes {_MOST_CHARACTERS:,} characters"
            )
        self.lines.append(text)


def _stated(name: str, obligation: Obligation) -> Lemma:
    claim, count = obligation.claim, len(obligation.box)
    sides = changing.finite_sides(obligation.box, list(range(count)))
    facts = [*map(expr, sides + claim.inequalities + claim.equalities)]
    facts += [-expr(h) for h in claim.equalities]
    return Lemma(name, count, facts, expr(obligation.goal))


def _by(lemma: Lemma, context: Context, images: dict[int, Expr] | None = None) -> str:
    return context.conclude(context.use(lemma, images))


class _Step:
    """A step, its box, and the lemmas of the boxes that it puts back. Each rule is a method."""

    def __init__(self, script: Script, step: Any, obligation: Any, parts: list[Lemma]) -> None:
        self.script, self.step, self.obligation, self.parts = script, step, obligation, parts

    def weaken(self, context: Context) -> str:
        return _by(self.parts[0], context)

    def split(self, context: Context) -> str:
        return self._either(context, -monomial(self.step["variable"]) + Fraction(self.step["at"]))

    def cases(self, context: Context) -> str:
        return self._either(context, self._read(self.step["inequality"]))

    def multiply(self, context: Context) -> str:
        return self._either(context, self._read(self.step["by"]), is_factor=True)

    def assume(self, context: Context) -> str:
        context.cases(context.goal, lambda case: case.conclude())
        gap = self._read(self.step["inequality"]) + context.goal
        context.learn(plus(context.show(-context.goal), context.show(gap)))
        return self.weaken(context)

    def interval(self, context: Context) -> str:
        if self.step["by"] == "goal":
            return context.conclude(context.by_intervals(context.goal))
        return context.refute(context.show(self._failing(context)))

    def cut(self, context: Context) -> str:
        gap, key = self._gap(), (self.step["variable"],)
        if self.step["by"] != "goal":
            for g in self._constraints():
                rest = g - gap * (g.terms.get(key, 0) * gap.terms[key])
                is_linear = (
                    g.terms.get(key, 0) * gap.terms[key] > 0 and len(rest.layers(key[0])) < 2
                )
                if is_linear and context.least(-rest) >= 0:
                    context.learn(plus(context.show(g), context.by_intervals(-rest)))
                    return self.weaken(context)
        context.cases(-gap, self.interval)
        return self.weaken(context)

    def derive(self, context: Context) -> str:
        return self._after(context, self._gap())

    def lemma(self, context: Context) -> str:
        return self._after(context, self._read(self.step["inequality"]))

    def rewrite(self, context: Context) -> str:
        less = context.use(self._proved(self._read(self.step["less"])))
        return context.conclude(less, context.use(self.parts[0]))

    def define(self, context: Context) -> str:
        images: dict[int, Expr] = {}
        for j, value in enumerate(self.step["values"], len(context.ranges)):
            images[j] = expr(read_poly(value, j)).at(images)
        return _by(self.parts[0], context, images)

    def unused(self, context: Context) -> str:
        return _by(self.parts[0], context, {self.step["variable"]: expr(Fraction(self.step["at"]))})

    def reduce(self, context: Context) -> str:
        if self.step["equalities"]:
            raise refusal("the rule `reduce` has no translation for binary variables")
        context.fix()
        return self.weaken(context)

    def substitute(self, context: Context) -> str:
        j, by = self.step["variable"], expr(self.obligation.constraint(*self.step["by"]))
        if self.step["by"][0] != "equality":
            raise refusal("the rule `substitute` has no translation for an inequality")
        context.replace({j: monomial(j) - by * (1 / by.terms[j,])})
        return _by(self.parts[0], context, {j: expr(0)})

    def symmetry(self, context: Context) -> str:
        first, count = self.step["variable"], len(context.ranges)
        moves, pending = {first: list(range(count))}, [first]
        for j in pending:  # for each variable of the orbit, a symmetry that takes the first there
            for images in self.step["permutations"]:
                if images[j] not in moves:
                    moves[images[j]] = [images[i] for i in moves[j]]
                    pending.append(images[j])

        def finish(case: Context, j: int) -> str:
            return _by(self.parts[0], case, dict(enumerate(map(monomial, moves[j]))))

        return _largest(context, pending, finish)

    def differences(self, context: Context) -> str:
        variables = self.step["variables"]
        orders = changing.orders(variables, self.obligation.claim.inequalities)
        lemmas = dict(zip(map(tuple, orders), self.parts, strict=True))

        def sort(head: tuple[int, ...], case: Context, *found: int) -> str:
            head += found
            rest = sorted(
                {
                    order[len(head)]
                    for order in lemmas
                    if order[: len(head)] == head and order != head
                }
            )
            if rest:
                return _largest(
                    case, rest, partial(sort, head), [j for j in variables if j not in head]
                )
            gaps = {i: monomial(i) - monomial(j) for i, j in pairwise(head)}
            return _by(lemmas[head], case, gaps)

        return sort((), context)

    def coordinates(self, context: Context) -> str:
        step, box = self.step, self.obligation.box
        variables, linear = step["variables"], self.parts[0]
        if step["power"] != 1:
            [between] = changing.coordinates(self.obligation, step | {"power": 1})
            claim = _stated("powers", between)
            linear = self.script.lemma(
                claim, lambda own: self.weaken(own.raised(claim, variables, step["power"]))
            )
        known = self.obligation.claim.inequalities + changing.finite_sides(box, variables)
        change = dict(zip(variables, map(self._read, step["images"]), strict=True))
        pairs = zip(variables, (expr(known[k]) for k in step["inequalities"]), strict=True)
        return _by(linear, context, {j: g * (1 / g.at(change).terms[j,]) for j, g in pairs})

    def divide(self, context: Context) -> str:
        terms, m = map(expr, restating.read_multiplier(self.step, len(context.ranges)))
        squares = plus(
            *(times(Fraction(w), square(self._read(q))) for w, q in self.step["squares"])
        )

        def positive(left: int, case: Context) -> str:
            if not left:
                return self.weaken(case)
            case.cases(m, partial(positive, left - 1), is_factor=True)
            below = plus(case.show(-m), squares)
            if case.least(terms) > 0:
                return case.refute(below)
            for key, c in terms.terms.items():
                term = monomial(*key) * c
                if len(set(key)) == 1 and case.least(term) == 0:
                    case.learn(plus(below, case.by_intervals(terms - term)))
            if case.least(case.goal) < 0:
                raise refusal("the rule `divide` has no translation where its multiplier has zeros")
            return case.conclude()

        return positive(self.step["power"], context)

    def identity(self, context: Context) -> str:
        for step in self.step.get("steps", [self.step]):
            if "keep" not in step or "scaling" in step:
                return self._settle(step, {}, context)
            for j, (low, high) in {j: ends for j, *ends in step["keep"]}.items():
                old, new = self.obligation.box[j], (Fraction(low), Fraction(high))
                if old[0] < new[0]:
                    slab = {j: (old[0], new[0])}
                    context.cases(-monomial(j) + new[0], partial(self._settle, step, slab))
                if new[1] < old[1]:
                    slab = {j: (new[1], old[1])}
                    context.cases(monomial(j) - new[1], partial(self._settle, step, slab))
        if self.parts:
            return self.weaken(context)
        return context.refute(
            next(plus(r.above, r.below) for r in context.ranges if r.low > r.high)
        )

    def _settle(self, step: Any, slab: dict[int, Any], context: Context) -> str:
        """An identity settles the box, or a slab of it, by a lemma in local coordinates."""
        frame, claim = self.obligation.coordinates(step), self.obligation.claim
        changes, inverse, sides = {}, {}, []
        for j, interval in enumerate(self.obligation.box):
            (shift, scale), z = frame(j), monomial(j)
            if (shift, scale) != (0, 1):
                changes[j], inverse[j] = z * scale + shift, (z - shift) * (scale and 1 / scale)
            low, high = slab.get(j, interval)
            gaps = [z * way - way * end for way, end in ((1, low), (-1, high)) if is_finite(end)]
            sides += [gap.at(changes) for gap in gaps] if scale else [z + 1, -z + 1]
        if not changes and not slab:
            return identities.settle(context, step, self.obligation, changes)
        equalities = list(map(expr, claim.equalities))
        given = [*map(expr, claim.inequalities), *equalities, *(-h for h in equalities)]
        facts = sides + [g.at(changes) for g in given]
        local = Lemma("local", len(context.ranges), facts, context.goal.at(changes))
        argue = partial(identities.settle, step=step, obligation=self.obligation, changes=changes)
        fixed = {j: expr(low) for j, (low, high) in enumerate(self.obligation.box) if low == high}
        context.replace(fixed)
        return _by(self.script.lemma(local, argue), context, inverse)

    def _either(self, context: Context, p: Expr, is_factor: bool = False) -> str:
        context.cases(p, partial(_by, self.parts[0]), is_factor)
        return _by(self.parts[1], context)

    def _after(self, context: Context, goal: Expr) -> str:
        context.use(self._proved(goal))
        return self.weaken(context)

    def _proved(self, goal: Expr) -> Lemma:
        obligation = Obligation(self.obligation.claim, goal.poly, self.obligation.box)
        return self.script.prove(self.step["proof"], obligation)

    def _constraints(self) -> list[Expr]:
        if self.step["by"][0] == "power":
            raise refusal("it encloses a real power")
        g = expr(self.obligation.constraint(*self.step["by"]))
        return [g, -g] if self.step["by"][0] == "equality" else [g]

    def _failing(self, context: Context) -> Expr:
        return max(self._constraints(), key=lambda g: context.least(-g))

    def _gap(self) -> Expr:
        gap = monomial(self.step["variable"]) - Fraction(self.step["value"])
        return gap if self.step["side"] == "lower" else -gap

    def _read(self, terms: Any) -> Expr:
        return expr(read_poly(terms, len(self.obligation.box)))


def _largest(
    context: Context,
    candidates: list[int],
    finish: Callable[[Context, int], str],
    others: list[int] | None = None,
) -> str:
    """A case for each candidate, in which it is at least all candidates and all `others`."""
    everyone = others or candidates
    for middle in everyone:  # what transitivity gives
        gaps = [(i, monomial(i) - monomial(middle)) for i in everyone if i != middle]
        for i, upper in gaps:
            for j, lower in gaps:
                if i != j and context.knows(upper) and context.knows(-lower):
                    context.learn(plus(context.show(upper), context.show(-lower)))
    if len(candidates) == 1:
        return finish(context, candidates[0])
    a, b, *rest = candidates
    first = partial(_largest, candidates=[a, *rest], finish=finish, others=everyone)
    context.cases(monomial(a) - monomial(b), first)
    return _largest(context, [b, *rest], finish, everyone)


_OWN = (
    *("split", "cases", "multiply", "assume", "interval", "cut", "derive", "lemma", "rewrite"),
    *("define", "unused", "reduce", "substitute", "symmetry", "differences", "coordinates"),
    *("divide", "identity"),
)
_ARGUMENTS: dict[str, Callable[[_Step, Context], str]] = {
    **{name: getattr(_Step, name) for name in _OWN},
    **dict.fromkeys(("widen", "drop", "forget", "tighten"), _Step.weaken),
    "meet": _Step.identity,
}
