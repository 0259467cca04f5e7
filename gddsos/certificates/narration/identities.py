"""The right side of an `identity` step, as one formula whose sign can be seen."""

from collections import defaultdict
from fractions import Fraction

from gddsos.certificates.checker.algebra import Poly, from_fractions
from gddsos.certificates.checker.claim import Claim
from gddsos.certificates.checker.steps import Obligation
from gddsos.certificates.formula import Expanded, Product, Sum, expanded
from gddsos.certificates.identity_view import IdentityView
from gddsos.certificates.narration.notation import Words, added, raised, text, times
from gddsos.certificates.narration.symbols import Symbols, Term, content
from gddsos.certificates.rule import Step
from gddsos.polynomials.text.tree import Node

_MOST_ATOMS = 150  # an identity with more will not fit on a screen, so that is not tried
_LINE = 100  # characters; a sum as short as this is not worth shortening


def right_side(now: Obligation, step: Step, symbols: Symbols) -> tuple[Node, Words] | None:
    """The sum, and what a reader must be told of its terms; None if it is too long to write."""
    terms = step.get("terms", ())
    atoms = sum(
        len(term.get(kind, ())) for term in terms for kind in ("circuits", "squares", "free")
    )
    if atoms + len(now.goal.terms) > 2 * _MOST_ATOMS or {"keep", "lines", "planes"} & step.keys():
        return None
    view = IdentityView(now, step)
    ways = [_written(_without_zeros(view.summands(shorten=False), now.claim), symbols)]
    if len(text(ways[0][0])) > _LINE and atoms <= _MOST_ATOMS:
        ways.append(_written(_without_zeros(view.summands(), now.claim), symbols))
    return min(ways, key=lambda way: len(text(way[0])))


def is_definition(h: Poly, claim: Claim) -> bool:
    """Whether an equality only says what a defined variable stands for."""
    if any(claim.variables[j].startswith("#") for key in h.terms for j in key):  # from `define`
        return True
    return any(h.terms.keys() == each.constraints()[1].terms.keys() for each in claim.definitions)


def _without_zeros(parts: list[Product], claim: Claim) -> list[Product]:
    """Multiples of definitions vanish once their variables are spelled out."""
    zeros = {expanded(h) for h in claim.equalities if is_definition(h, claim)}
    return [part for part in parts if zeros.isdisjoint(base for base, _ in part.powers)]


def _written(parts: list[Product], symbols: Symbols) -> tuple[Node, Words]:
    terms = _merged([each for each in parts if each.weight and not each.reason], symbols)
    formula, remarks = symbols.summed(terms), Words()
    if explained := [each for each in parts if each.reason]:
        rest = symbols.summed([_term(each, symbols) for each in explained])
        formula = Node("+", (formula, rest)) if terms else rest
        reasons = {"nonnegative by AM-GM" if r == "AM-GM" else r for _, _, r in explained}
        remarks = [f", where each sum that is not squared is {' or '.join(sorted(reasons))}"]
    return formula, remarks


def _merged(parts: list[Product], symbols: Symbols) -> list[Term]:
    """The terms, where those that differ only by a monomial share their other factors."""
    shared: dict[Node, list[tuple[tuple[int, ...], Fraction]]] = defaultdict(list)
    for weight, powers, _ in parts:
        key, others = list[int](), []
        for base, k in powers:
            if not isinstance(base, Sum) and len(base) == 1 and base[0][1] == 1:
                key += base[0][0] * k
            else:
                others.append((base, k))
        c, rest = _term(Product(weight, tuple(others)), symbols)
        shared[rest].append((tuple(sorted(key)), c))
    terms = []
    for rest, monomials in shared.items():
        if rest.kind == "number" or len(monomials) == 1:
            terms += [(c, times([m, rest])) for c, m in symbols.terms(from_fractions(monomials))]
        else:
            c, multiplier = _visible(from_fractions(monomials), symbols)
            terms.append((c, times([multiplier, rest])))
    return terms


def _visible(p: Poly, symbols: Symbols) -> Term:
    """p as a positive number times a sum with whole coefficients, whose signs stay as they are."""
    terms = symbols.terms(p)
    common = content(c for c, _ in terms) if terms else Fraction(1)
    return common, added((c / common, monomial) for c, monomial in terms)


def _term(part: Product, symbols: Symbols) -> Term:
    weight, factors = part.weight, []
    for base, k in part.powers:
        c, factor = _power(base, k, symbols)
        weight *= c
        factors.append(factor)
    return weight, times(factors)


def _power(base: Expanded | Sum, k: int, symbols: Symbols) -> Term:
    if isinstance(base, Sum):
        return Fraction(1), raised(symbols.summed([_term(p, symbols) for p in base.parts]), k)
    if k % 2 == 0:
        return symbols.factored(from_fractions(base), k)
    if any(symbols.meanings[j].kind != "name" for key, _ in base for j in key):
        return Fraction(1), raised(symbols.collected(from_fractions(base)), k)
    c, factor = _visible(from_fractions(base), symbols)
    return c**k, raised(factor, k)
