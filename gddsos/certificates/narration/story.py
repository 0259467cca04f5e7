"""A proof in sentences. The steps are followed with the checker's rules, and most need no line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from gddsos.certificates.checker import changing
from gddsos.certificates.checker.algebra import (
    ONE,
    Poly,
    combine,
    compose,
    enclose,
    read_poly,
    total,
)
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.steps import RULES, Obligation
from gddsos.certificates.narration.identities import is_definition, right_side
from gddsos.certificates.narration.notation import (
    Line,
    Words,
    added,
    chain,
    listing,
    number,
    raised,
    text,
)
from gddsos.certificates.narration.statement import stated
from gddsos.certificates.narration.symbols import Symbols
from gddsos.certificates.rule import Step
from gddsos.certificates.squares import listed_squares
from gddsos.polynomials.text.tree import ZERO, Node

# Characters of a formula that is shown: in passing, as a lemma, and as the heart of a proof.
_ASIDE, _LEMMA, _SCREEN = 80, 400, 1200
_MOST_DEPTH = 2  # of lemmas within lemmas and cases, beyond which they are only stated
_MOST_STEPS = 400  # a longer proof that branches is not followed any further
_MOST_CASES = 3  # more are counted, not told
_SILENT = {"cut", "derive", "widen", "forget", "unused", "drop", "semidefinite", "reduce", "define"}
_POSITIVE = "Multiply by the positive "
_APART = "; the certificate also covers the points where that is not positive."
_ORDERING = {"symmetry", "differences", "drop", "interval"}
_SENTENCES = {
    "assume": "Suppose that the claim fails.",
    "cap": "Nothing is gained far out, so bound a variable.",
    "compact": "Map each half-line to the unit interval.",
    "substitute": "Eliminate a variable by a hypothesis.",
    "tighten": "Lower the constant term.",
}


def told(claim: Claim, document: dict[str, Any]) -> list[Line]:
    """The claim, and then its proof."""
    symbols = Symbols.of(claim)
    tree = _followed(Obligation(claim, claim.goal, claim.box), document["proof"])
    lines = stated(claim, document.get("statement"), symbols)
    if claim.bound > 0:
        lines.append(
            Line(["The sides differ by at least ", number(claim.bound), "; subtract that."])
        )
    return [*lines, *_Teller(symbols).tell(tree)]


class _Move(NamedTuple):
    """A step, and the obligation that it took."""

    step: Step
    now: Obligation


class _Branch(NamedTuple):
    """Moves that follow each other, and the branches that the last one opens."""

    moves: list[_Move]
    branches: list[_Branch]

    def steps(self) -> Iterator[Step]:
        yield from (move.step for move in self.moves)
        for each in self.branches:
            yield from each.steps()


class _Trusting(Obligation):
    """An obligation that does not check the proofs within steps again."""

    def prove(self, goal: Poly, proof: Any) -> None:
        """Accept it."""


def _followed(root: Obligation, proof: Sequence[Step]) -> _Branch:
    """A proof as a tree. The side case of each `multiply` is a branch of the main line."""
    tree = _Branch([], [])
    stack = [(root, tree)]
    for done, step in enumerate(proof):
        now, branch = stack.pop()
        if not stack and step["rule"] in ("split", "charts", "binary", "ends", "meet"):
            branch.moves.extend(_Move(each, now) for each in proof[done:])
            break
        branch.moves.append(_Move(step, now))
        if not stack and len(proof) - done > _MOST_STEPS and step["rule"] == "differences":
            branch.branches.append(_Branch([_Move(each, now) for each in proof[done + 1 :]], []))
            break
        left = RULES[step["rule"]](_Trusting(now.claim, now.goal, now.box), step)
        if step["rule"] == "multiply":
            branch.branches.append(side := _Branch([], []))
            stack += [(left[1], side), (left[0], branch)]
        elif len(left) == 1:
            stack.append((left[0], branch))
        else:
            opened = [_Branch([], []) for _ in left]
            branch.branches.extend(opened)
            stack += reversed(list(zip(left, opened, strict=True)))
    return tree


class _Teller:
    """Tells one branch. `subject` names its goal, until a step changes that."""

    def __init__(
        self, symbols: Symbols, subject: str = "the difference of the sides", depth: int = 0
    ) -> None:
        self._symbols, self._subject, self._depth = symbols, subject, depth
        self._lines: list[Line] = []
        self._lemmas: set[int] = set()
        self._images: set[int] = set()

    def tell(self, tree: _Branch) -> list[Line]:
        """The sentences of a branch and of all that it opens."""
        branches = list(tree.branches)
        for k, (step, now) in enumerate(tree.moves):
            later = _Branch(tree.moves[k + 1 :], branches)
            match step["rule"]:
                case "multiply":
                    self._multiply(step, now, branches.pop(0))
                case "rewrite":
                    self._rewrite(step, now, later)
                case "lemma":
                    self._lemma(step, now, later)
                case "define":
                    for value in step["values"]:
                        p = read_poly(value, len(self._symbols.meanings))
                        self._symbols = self._symbols.extended(self._symbols.plain(p))
                case "divide":
                    self._divide(step, now)
                case "symmetry":
                    if not later.moves or later.moves[0].step["rule"] not in (
                        "symmetry",
                        "differences",
                    ):
                        gaps = RULES["symmetry"](now, step)[0].claim.inequalities
                        assumed = map(self._inequality, gaps[len(now.claim.inequalities) :])
                        self._say("By symmetry let ", *listing(list(assumed)), ".")
                case "coordinates":
                    self._coordinates(step, now)
                case "differences":
                    is_symmetric = k > 0 and tree.moves[k - 1].step["rule"] == "symmetry"
                    if self._differences(step, now, later, is_symmetric):
                        break
                case "cases":
                    g = read_poly(step["inequality"], len(now.box))
                    for sign, branch in zip((1, -1), branches, strict=True):
                        self._say("If ", self._inequality(combine([(sign, g)])), ":")
                        self._nest(branch, self._symbols, self._subject)
                case "interval":
                    self._interval(step, now)
                case "identity" if not later.moves:
                    self._identity(step, now)
                case rule if rule in _SENTENCES:
                    self._say(_SENTENCES[rule])
                case rule if rule not in _SILENT:
                    count = 1 + sum(1 for _ in later.steps())
                    self._say(f"Branch and bound settles the rest, in {count:,} steps.")
                    break
        return [line for line, _ in groupby(self._lines)]

    def _say(self, *words: str | Node) -> None:
        self._lines.append(Line(list(words)))

    def _nest(self, branch: _Branch, symbols: Symbols, subject: str) -> None:
        inner = _Teller(symbols, subject, self._depth + 1).tell(branch)
        self._lines += [Line(words, depth + 1) for words, depth in inner]

    def _inequality(self, g: Poly) -> Node:
        """g >= 0, with the negative terms on the right."""
        return chain(">=", *map(self._symbols.shortest, _sides(g)))

    def _multiply(self, step: Step, now: Obligation, side: _Branch) -> None:
        m = read_poly(step["by"], len(now.box))
        poles = [d.arguments[0] for d in now.claim.definitions if d.kind == "reciprocal"]
        divisors = {j for p in poles for key in p.terms for j in key}
        self._subject = "the difference"
        key = min(m.terms, default=())
        is_denominator = len(m.terms) == 1 and key and divisors.issuperset(key)
        if is_denominator and m.terms[key] > 0 and all(now.box[j][0] >= 0 for j in key):
            self._say("Multiply by the denominators, which are positive.")
            return
        last = self._lines[-1].words if self._lines else []
        is_run = last[:1] == [_POSITIVE]
        earlier = [*self._lines.pop().words[1:-1], ", "] if is_run else []
        is_apart = not _is_contradiction(side) or (is_run and last[-1] == _APART)
        self._say(_POSITIVE, *earlier, *self._aside(m, "a polynomial"), _APART if is_apart else ".")

    def _aside(self, p: Poly, otherwise: str) -> Words:
        formula = self._symbols.shortest(p)
        return (
            [formula]
            if len(text(formula)) <= 2 * _ASIDE
            else [f"{otherwise} of {len(p.terms)} terms"]
        )

    def _rewrite(self, step: Step, now: Obligation, later: _Branch) -> None:
        less = read_poly(step["less"], len(now.box))
        factors = [
            term["factors"]
            for each in step["proof"]
            if each["rule"] == "identity"
            for term in each.get("terms", ())
        ]
        if factors and all("equality" in dict(each) for each in factors):
            numbers = sorted({dict(each)["equality"] for each in factors})
            used = [now.claim.equalities[k] for k in numbers]
            if stated := [h for h in used if not is_definition(h, now.claim)]:
                goal = total([now.goal, combine([(-1, less)])])
                is_form = len(set(map(len, goal.terms))) == 1 < len(set(map(len, now.goal.terms)))
                equations = [self._equation(h) for h in stated]
                self._say("Homogenise by " if is_form else "Use ", *listing(equations), ".")
        elif all(each["rule"] in ("identity", "widen") for each in step["proof"]) and self._lemmas:
            self._say("Apply these bounds." if len(self._lemmas) > 1 else "Apply this bound.")
        else:
            self._say("Subtract ", *self._aside(less, "a sum"), ", which is nonnegative:")
            self._nest(
                _followed(Obligation(now.claim, less, now.box), step["proof"]), self._symbols, "it"
            )
        self._subject = "the difference"

    def _equation(self, h: Poly) -> Node:
        sign = 1 if h.terms[max(h.terms, key=len)] > 0 else -1
        return chain("=", *map(self._symbols.plain, _sides(combine([(sign, h)]))))

    def _lemma(self, step: Step, now: Obligation, later: _Branch) -> None:
        g = read_poly(step["inequality"], len(now.box))
        tree = _followed(Obligation(now.claim, g, now.box), step["proof"])
        if [move.step["rule"] for move in later.moves] == [
            "widen",
            "identity",
        ] and _is_square_times(later.moves[1].step, len(now.claim.inequalities)):
            self._without_square(later.moves[1], g, tree)
            self._subject = ""
            return
        if _is_evident(Obligation(now.claim, g, now.box)) or self._is_known(g, now):
            return
        first, *others = self._symbols.images(self._symbols.plain(g))
        if first in self._images:
            self._say("Likewise for its cyclic images.")
        elif first not in self._lemmas:
            formula = self._inequality(g)
            shown = formula if len(text(formula)) <= _LEMMA else f"a bound of {len(g.terms)} terms"
            is_told = self._depth < _MOST_DEPTH
            self._say("Lemma: ", shown, "." if is_told else ", with its proof in the certificate.")
            if is_told:
                self._nest(tree, self._symbols, "the difference of its sides")
            self._images.update(others)
        self._lemmas.add(first)

    def _is_known(self, g: Poly, now: Obligation) -> bool:
        """Whether g restates a hypothesis or a bound, perhaps with a variable that stands for 1."""
        ones = {j: ONE for j, meaning in enumerate(self._symbols.meanings) if meaning == number(1)}
        known = now.claim.inequalities + changing.finite_sides(now.box, list(range(len(now.box))))
        known += [combine([(sign, h)]) for h in now.claim.equalities for sign in (1, -1)]
        return compose(g, ones).fractions() in (each.fractions() for each in known)

    def _without_square(self, last: _Move, rest: Poly, tree: _Branch) -> None:
        """The goal is a square times the rest, which the tree proves."""
        if not any(rest.terms):
            self._conclude(added([self._symbols.factored(last.now.goal)]), [])
            return
        table = [tuple(sorted(key)) for key in last.step["monomials"]]
        [(_, root)] = listed_squares(last.step["terms"][0], table)
        square = self._symbols.factored(root, 2)[1]
        self._say("Leave out the factor ", square, ".")
        self._lines += _Teller(self._symbols, "the rest", self._depth).tell(tree)

    def _conclude(self, formula: Node, remarks: Words) -> None:
        self._say(f"{self._opening} is ", chain(">=", formula, ZERO), *remarks, ".")

    def _divide(self, step: Step, now: Obligation) -> None:
        symbols, count = self._symbols, len(now.box)
        terms = symbols.terms(read_poly(step["terms"], count))
        for weight, root in step.get("squares", ()):
            c, square = symbols.factored(read_poly(root, count), 2)
            terms.append((c * Fraction(weight), square))
        if step["power"]:
            self._say("Multiply by ", raised(symbols.summed(terms), step["power"]), ".")
            self._subject = "the difference"

    def _coordinates(self, step: Step, now: Obligation) -> None:
        old, variables = self._symbols, step["variables"]
        new = self._symbols = old.renamed(variables, "xyzwpqrst")
        changes = []
        for j, listed in zip(variables, step["images"], strict=True):
            image = read_poly(listed, len(now.box))
            image = Poly({key * step["power"]: c for key, c in image.terms.items()}, image.under)
            changes.append(chain("=", old.meanings[j], new.plain(image)))
        self._say("Put ", *listing(changes), ", with ", *self._nonnegative(new, variables), ".")

    def _nonnegative(self, symbols: Symbols, variables: Sequence[int]) -> Words:
        *first, last = (symbols.meanings[j] for j in variables)
        return listing([*first, chain(">=", last, ZERO)])

    def _differences(self, step: Step, now: Obligation, later: _Branch, is_symmetric: bool) -> bool:
        """Whether that tells the rest of the branch too."""
        old, orders = (
            self._symbols,
            list(changing.orders(step["variables"], now.claim.inequalities)),
        )
        is_plain = all(each["rule"] in _ORDERING for each in later.steps())
        opening = "By symmetry let " if is_symmetric else "The hypotheses give "
        if len(orders) == 1:
            self._say(opening, chain(">=", *(old.meanings[j] for j in orders[0])), ".")
            self._symbols = self._substituted(orders[0])
            return False
        if not is_plain and len(orders) == len(later.branches) <= _MOST_CASES:
            if is_symmetric:
                self._say("By symmetry only these orders are left.")
            for order, branch in zip(orders, later.branches, strict=True):
                self._say("If ", chain(">=", *(old.meanings[j] for j in order)), ":")
                self._nest(branch, self._substituted(order), self._subject)
            return True
        example = chain(">=", *(old.meanings[j] for j in orders[0]))
        self._say(
            "By symmetry there" if is_symmetric else "There",
            f" are {len(orders)} orders, such as ",
            example,
            ".",
        )
        self._substituted(orders[0], ", and likewise in the others.")
        steps = list(later.steps())
        if more := sum(each["rule"] == "differences" for each in steps):
            self._say(f"Order the new variables and substitute again, in {more} of the cases.")
        if is_plain and all(each.get("by", "goal") == "goal" for each in steps):
            self._say(
                "Then no coefficient is negative."
                if now.box[orders[0][0]][0] >= 0
                else "Then no term is negative."
            )
        else:
            self._say(f"These cases take {len(steps):,} more steps.")
        return True

    def _substituted(self, order: list[int], ending: str = ".") -> Symbols:
        rising = order[::-1]
        old, new = self._symbols, self._symbols.renamed(rising[1:], "uvwstpqr")
        changes = [
            chain(
                "=", old.meanings[j], added((Fraction(1), new.meanings[i]) for i in rising[: k + 1])
            )
            for k, j in enumerate(rising)
        ]
        self._say("Put ", *listing(changes[1:]), ending)
        return new._replace(own=0)  # no sum runs over differences

    def _interval(self, step: Step, now: Obligation) -> None:
        if step["by"] != "goal":
            self._say("That contradicts the hypotheses.")
        elif not now.goal.fractions():
            self._say("Then the sides are equal.")
        else:
            self._evident(now)

    def _evident(self, now: Obligation) -> None:
        reason = "no coefficient is negative" if _is_evident(now) else "the bounds show the sign"
        formula = self._symbols.summed(self._symbols.terms(now.goal))
        if len(text(formula)) <= _ASIDE:
            self._say(f"{self._opening} is ", formula, f", and {reason}.")
        else:
            self._say(f"Then {reason}." if self._lines else f"Multiplied out, {reason}.")

    @property
    def _opening(self) -> str:
        return f"Then {self._subject}" if self._lines else self._subject.capitalize()

    def _identity(self, step: Step, now: Obligation) -> None:
        if not self._subject:
            return
        is_goal = step["goal"] is True
        if is_goal and _is_evident(now):
            self._evident(now)
            return
        terms = step.get("terms", ())
        is_last = len(terms) == 1 and _is_square_times(step, len(now.claim.inequalities) - 1)
        if (
            is_goal
            and is_last
            and self._lemmas
            and now.goal.terms.keys() == now.claim.inequalities[-1].terms.keys()
        ):
            self._say("That follows from the last lemma.")
            return
        found = right_side(now, step, self._symbols)
        if found is None or len(text(found[0])) > _SCREEN:
            outcome = (
                f"shows that {self._subject} is nonnegative" if is_goal else "gives a contradiction"
            )
            self._say(f"A long identity in squares and the hypotheses {outcome}.")
        elif is_goal:
            self._conclude(*found)
        else:
            self._say("That is impossible, as ", chain("=", ZERO, found[0]), *found[1], ".")


def _sides(g: Poly) -> list[Poly]:
    """The positive terms, and the negative ones with their signs turned."""
    return [
        Poly({key: sign * c for key, c in g.terms.items() if sign * c > 0}, g.under)
        for sign in (1, -1)
    ]


def _is_evident(now: Obligation) -> bool:
    """Whether each term of the goal has a positive coefficient, and a monomial that is >= 0."""
    terms = now.goal.fractions().items()
    return all(c > 0 and enclose(Poly({key: 1}), now.box)[0] >= 0 for key, c in terms)


def _is_contradiction(side: _Branch) -> bool:
    """Whether a side case is refuted at once."""
    last = side.moves[-1].step
    return not side.branches and (last.get("goal") is False or last.get("by", "goal") != "goal")


def _is_square_times(step: Step, inequality: int) -> bool:
    """Whether an identity has one term, which is the inequality of this number times one square."""
    terms = step.get("terms", ())
    return (
        len(terms) == 1
        and terms[0]["factors"] == [["inequality", inequality]]
        and len(terms[0].get("squares", ())) == 1
    )
