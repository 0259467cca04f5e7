"""Recognising a problem that is convex but for integers or a few terms."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gddsos._arrays import Bools, Floats, Ints
from gddsos.certificates.checker.identity import Factor
from gddsos.polynomials.polynomial import Polynomial
from hierarchies.subdivision.engines.quadratic.diagonal import concave_variables
from hierarchies.subdivision.root import Root

_MOST_COUPLED = 300  # variables in the mixed terms of one polynomial, which are factored densely
_MOST_QUADRATICS = 12  # constraints, each of which is a cone in every box
_MOST_CONCAVE, _CONCAVE_SHARE = 12, 0.35  # variables to branch on spatially, and their part of all
_LARGEST = 1e30  # of coefficients, their inverses and the box, so that no product overflows
_DENSE_TERMS, _DENSE_SHARE = 40, 0.3  # mixed terms, and their part of all pairs in their variables
_MANY_SWITCHES = 8


class Row(NamedTuple):
    """`sign * polynomial` is the cost, or at most 0, or 0.

    Attributes:
        coupled: The variables of its mixed terms.
        form: The matrix of its quadratic terms in those.
        is_concave: Which of them keep it from being convex, binary ones aside.
    """

    name: Factor
    polynomial: Polynomial
    sign: int
    is_equality: bool = False
    coupled: Ints = np.zeros(0, dtype=np.intp)
    form: Floats = np.zeros((0, 0))
    is_concave: Bools = np.zeros(0, dtype=bool)


class Link(NamedTuple):
    """The inequality of this number, `on_variable * x + on_indicator * b >= 0`."""

    number: int
    on_variable: Fraction
    on_indicator: Fraction


class Switches(NamedTuple):
    """On/off variables: each is 0 where its indicator is.

    `links` has the inequalities that hold it from below and above. A bound of 0 needs none.
    """

    variables: Ints
    indicators: Ints
    links: list[tuple[Link | None, Link | None]]


class Shape(NamedTuple):
    """The cost and the constraints, the on/off variables, and those with a concave square."""

    rows: list[Row]
    switches: Switches
    is_concave: Bools

    @classmethod
    def of(cls, root: Root) -> Shape | None:
        """The shape of a problem, or None if it is not of this kind."""
        standard, count = root.standard, len(root.low)
        if standard.powers or max(p.degree for p in standard.polynomials) != 2:
            return None
        binary = {("equality", k) for k in root.discrete.binary.values()}
        listed = [(name, p) for name, p in root.constraints if name not in binary]
        if sum(p.degree == 2 for _, p in listed) > _MOST_QUADRATICS or not _is_moderate(root):
            return None
        is_binary = np.isin(np.arange(count), list(root.discrete.binary))
        is_concave = np.zeros(count, dtype=bool)
        rows = []
        for name, p in [(("goal", 0), standard.cost), *listed]:
            signs = {"goal": [1], "inequality": [-1], "equality": [-1, 1]}[name[0]]
            if p.degree < 2:
                rows.append(Row(name, p, signs[0], name[0] == "equality"))
                continue
            sides = [side for sign in signs if (side := _side(Row(name, p, sign), is_binary))]
            if not sides:
                return None
            row, concave = min(sides, key=lambda side: len(side[1]))  # an equality is relaxed
            rows.append(row)
            is_concave[concave] = True
        if is_concave.sum() > min(_MOST_CONCAVE, _CONCAVE_SHARE * count):
            return None
        shape = cls(rows, _switches(root, rows, is_binary), is_concave)
        has_structure = len(shape.switches.variables) or any(len(row.coupled) for row in rows)
        has_branches = is_concave.any() or root.discrete.is_integer.any()
        return shape if has_structure and has_branches else None

    @property
    def is_dense(self) -> bool:
        """Whether a row has many mixed terms, and is mostly convex."""
        forms = (row.form for row in self.rows if len(row.form))
        return any(_is_dense(form) and _is_mostly_convex(form) for form in forms)

    @property
    def suits_mccormick(self) -> bool:
        """Whether it has indefinite terms so sparse that a diagonal is the weaker relaxation."""
        forms = (row.form for row in self.rows if len(row.form))
        is_sparse = any(not (_is_dense(form) or _is_mostly_convex(form)) for form in forms)
        return is_sparse or bool(self.is_concave.any())

    @property
    def has_many_switches(self) -> bool:
        """Whether perspectives are likely to matter."""
        return len(self.switches.variables) >= _MANY_SWITCHES


def _is_dense(form: Floats) -> bool:
    return int(np.count_nonzero(np.triu(form, 1))) >= max(
        _DENSE_TERMS, _DENSE_SHARE * form.size / 2
    )


def _is_mostly_convex(form: Floats) -> bool:
    values = np.linalg.eigvalsh(form)
    return bool(-values[values < 0].sum() < _CONCAVE_SHARE * values[values > 0].sum())


def _is_moderate(root: Root) -> bool:
    moduli = np.abs(np.concatenate([p.coefficients for p in root.standard.polynomials]))
    ends = np.abs(np.r_[root.low, root.high])
    return bool(moduli.min() > 1 / _LARGEST and max(moduli.max(), ends.max()) < _LARGEST)


def _quadratic_terms(row: Row) -> tuple[Ints, Ints, Floats]:
    pairs = row.polynomial.terms.rows[:, -2:].astype(np.intp) - 1
    chosen = pairs[:, 0] >= 0
    return pairs[chosen, 0], pairs[chosen, 1], row.sign * row.polynomial.coefficients[chosen]


def _side(row: Row, is_binary: Bools) -> tuple[Row, Ints] | None:
    """A quadratic row with its form, and all its concave variables; None if they are many."""
    i, j, values = _quadratic_terms(row)
    coupled = np.union1d(i[i != j], j[i != j])
    is_inside = np.isin(i, coupled)
    concave = i[~is_inside & (values < 0) & ~is_binary[i]]
    if not len(coupled):
        return row, concave
    if len(coupled) > _MOST_COUPLED:
        return None
    form = np.zeros((len(coupled), len(coupled)))
    form[tuple(np.searchsorted(coupled, [i[is_inside], j[is_inside]]))] = values[is_inside] / 2
    form += form.T
    is_concave = concave_variables(form, is_binary[coupled], _MOST_CONCAVE)
    if is_concave is None:
        return None
    row = row._replace(coupled=coupled, form=form, is_concave=is_concave)
    return row, np.r_[concave, coupled[is_concave]]


def _switches(root: Root, rows: list[Row], is_binary: Bools) -> Switches:
    """Those that have a convex square."""
    is_squared = np.zeros(len(is_binary), dtype=bool)
    for row in rows:
        if row.polynomial.degree == 2:
            i, j, values = _quadratic_terms(row)
            is_squared[i[(i == j) & (values > 0)]] = True
    found: dict[tuple[int, int], dict[bool, Link]] = {}
    for (kind, k), p, *_ in rows:
        if (
            kind == "inequality"
            and p.degree == 1
            and len(p.terms.rows) == 2
            and not p.terms.constant
        ):
            terms = p.terms.by_monomial()
            x, b = sorted((key[0] for key in terms), key=is_binary.__getitem__)
            if is_binary[b] and is_squared[x] and not is_binary[x]:
                link = Link(k, Fraction(terms[x,]), Fraction(terms[b,]))
                found.setdefault((x, b), {})[link.on_variable < 0] = link
    chosen = {
        x: (b, (links.get(False), links.get(True)))
        for (x, b), links in found.items()
        if (False in links or root.low[x] >= 0) and (True in links or root.high[x] <= 0)
    }
    indicators = np.array([b for b, _ in chosen.values()], dtype=np.intp)
    variables = np.array(list(chosen), dtype=np.intp)
    return Switches(variables, indicators, [links for _, links in chosen.values()])
