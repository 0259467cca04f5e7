"""A polynomial optimization problem."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from fractions import Fraction
from typing import Any

from gddsos._files import StrPath
from gddsos._names import shown_name
from gddsos.certificates.checker.definitions import powers_of, products_of
from gddsos.certificates.standard import StandardForm
from gddsos.errors import InputError, TooLargeError
from gddsos.polynomials import assumptions, exact, inputs, monomials, polynomial, printing
from gddsos.polynomials.polynomial import Polynomial, as_polynomial
from gddsos.polynomials.relation import Relation, as_lifted
from gddsos.polynomials.semidefinite import Matrix, entries_of, separated
from hierarchies.problems.cuts import first_cuts
from hierarchies.problems.data import Definition, Interval, ProblemData
from hierarchies.problems.lifted import Lifted, with_defined_bounds
from hierarchies.problems.lifting import Lifter, RootLifting
from hierarchies.problems.products import Products
from hierarchies.problems.sources import Source, stated

_MOST_ROOT_DEGREE = 24  # beyond it, no cone can use the polynomials that state a power by a root
_SIMPLE_ROOT_DEGREE = 9  # up to it, cones and charts bound such a power where its base has no box


class Problem:
    """Minimise or maximise a polynomial under polynomial constraints.

    Text and SymPy may also hold quotients, rational powers, `sqrt`, `abs`, `max` and `min`. These
    become new variables, with constraints that define them. A point is feasible only if no
    denominator is zero there, and no argument of an even root is negative.

    Args:
        minimize: The objective, as text, SymPy or a Polynomial.
        maximize: The alternative to `minimize`. With neither, any feasible point is a solution.
        subject_to: Constraints: text such as `"0 <= x*y <= 1"`, SymPy relations, comparisons
            of Polynomials, or `gddsos.psd(M)`.
        bounds: `{name: (lower, upper)}`, with None for a missing side, or one pair for all
            variables. An end given as text, such as `"0.1"`, is exact.
        variables: The names of all variables, in order; by default those that occur.
        integers: The variables that take whole values only.
        binaries: Those that take only 0 and 1. Each gets the equality `b^2 - b == 0`.

    Attributes:
        sense: `"minimize"` or `"maximize"`.
        objective: The objective, as stated.
        variables: The names of the variables, without the new ones.
        definitions: The new variables, each with its `name`, `kind`, `arguments` and `order`.
        inequalities: The polynomials g of the constraints g >= 0.
        equalities: The polynomials h of the constraints h == 0.
        matrices: The matrices that must be positive semidefinite, as tuples of rows.
        bounds: `{name: (lower, upper)}` for every variable, as Fractions or None.
        integers: The names of the integer variables, without the binary ones.
    """

    _remarks: tuple[str, ...] = ()  # on how SymPy or a host's model was read

    def __init__(
        self,
        *,
        minimize: Any = None,
        maximize: Any = None,
        subject_to: Any = (),
        bounds: Any = None,
        variables: Iterable[Any] | str | None = None,
        integers: Iterable[Any] | str = (),
        binaries: Iterable[Any] | str = (),
    ) -> None:
        if minimize is not None and maximize is not None:
            raise InputError("give exactly one of minimize= and maximize=")
        has_objective = minimize is not None or maximize is not None
        minimize = minimize if has_objective else 0
        lifter = Lifter()
        objective = as_lifted(minimize if maximize is None else maximize, lifter)
        if isinstance(subject_to, str) or not isinstance(subject_to, Iterable):
            subject_to = [] if subject_to is None else [subject_to]
        subject_to = list(subject_to)
        matrices = separated(subject_to)[1]
        relations, self._sources = stated(subject_to, lifter)
        if not (has_objective or relations or matrices):
            raise InputError("give exactly one of minimize= and maximize=, or constraints to solve")
        polynomials = [objective, *(each.body for each in relations), *entries_of(matrices)]
        if variables is None:
            variables = _occurring(polynomials, lifter.definitions)
            if not variables and isinstance(bounds, Mapping):  # a constant, on a box
                variables = list(bounds)
        self.sense = "minimize" if maximize is None else "maximize"
        self.variables = inputs.names(variables)
        self._state(objective, relations, matrices, lifter.definitions, bounds, integers, binaries)
        if symbols := frozenset().union(*(p.symbols for p in polynomials)):
            self._remarks = assumptions.on_problem(symbols, self.bounds, self._whole)
            self._remarks += assumptions.on_roots(self._odd_roots_below_zero())

    def _state(
        self,
        objective: Polynomial,
        relations: list[Relation],
        matrices: Sequence[Matrix],
        definitions: Sequence[Definition],
        bounds: Any,
        integers: Iterable[Any] | str,
        binaries: Iterable[Any] | str = (),
    ) -> None:
        """Set all attributes but `sense` and `variables`."""
        self._given = objective, tuple(relations), matrices, definitions
        products = Products(definitions, self.variables)
        objective = products.shortened(objective)
        relations = [
            Relation(products.shortened(each.body), each.is_equality) for each in relations
        ]
        binary = _among(binaries, self.variables, "binaries")
        whole = set(_among(integers, self.variables, "integers")) - set(binary)
        self.integers = tuple(name for name in self.variables if name in whole)
        self._whole, self._binary = whole | set(binary), binary
        relations += [Relation(b**2 - b, True) for b in polynomial.variables(binary)]
        self._lifted = lifted = Lifted(self.variables, products.definitions)
        self.definitions = lifted.definitions
        self.objective = lifted.polynomial(objective)
        self.matrices = tuple(
            tuple(tuple(map(lifted.polynomial, row)) for row in m) for m in matrices
        )
        bodies = [(lifted.polynomial(each.body), each.is_equality) for each in relations]
        inequalities, equalities = lifted.constraints([self.objective, *(p for p, _ in bodies)])
        self.inequalities = (*(g for g, is_equality in bodies if not is_equality), *inequalities)
        self.equalities = (*(h for h, is_equality in bodies if is_equality), *equalities)
        self.bounds = _intervals(bounds, self.variables)
        for name in binary:
            low, high = self.bounds[name]
            self.bounds[name] = (
                min(Fraction(0), high or Fraction(0)) if low is None else low,
                max(Fraction(1), low or Fraction(1)) if high is None else high,
            )
        # A file's objective variable v, taken out of the problem, and the number a for which the
        # file's equation reads a * (v - objective) == 0.
        self._eliminated: tuple[str, Fraction] | None = None
        self._assign: Callable[[dict[str, float] | None], None] | None = None
        self._model: Any = None
        self._start: dict[str, float] | None = None  # as a file suggests it
        self._present_values: Callable[[], dict[str, float]] = dict

    def _odd_roots_below_zero(self) -> list[int]:
        """The orders of the roots whose argument the bounds allow to be negative."""
        numbered = self._lifted.numbered
        signed = [(each.variable, each.order) for each in numbered if each.order > 1]
        signed += [(each.base, each.exponent.denominator) for each in powers_of(numbered)]
        if not (odd := [(j, order) for j, order in signed if order % 2]):
            return []
        box = self.standard_form().box
        return [order for j, order in odd if box[j][0] < 0]

    def with_roots(self) -> Problem:
        """Inner: the problem with roots for its real powers; itself if it has none or cannot."""
        if not powers_of(self._lifted.numbered):
            return self
        objective, relations, matrices, definitions = self._given
        problem = copy(self)
        try:
            roots = RootLifting(definitions, self.variables)
            problem._state(
                roots.image(objective),
                [Relation(roots.image(each.body), each.is_equality) for each in relations],
                [tuple(tuple(map(roots.image, row)) for row in m) for m in matrices],
                roots.definitions,
                self.bounds,
                self.integers,
                self._binary,
            )
        except (InputError, TooLargeError):
            return self
        problem._eliminated, problem._assign = self._eliminated, self._assign
        return problem

    def as_in_version_2(self) -> Problem:
        """Inner: the problem as certificates of format version 2 state it."""
        if self._model is None:
            return self.with_roots()
        from hierarchies.problems import models

        return Problem.from_data(models.read(self._model, as_in_version_2=True).data).with_roots()

    def form_for_solving(self) -> StandardForm:
        """Inner: the standard form; with roots if they are simple, and cones may be needed."""
        standard = self.standard_form()
        is_simple = all(
            max(map(abs, p.exponent.as_integer_ratio())) <= _SIMPLE_ROOT_DEGREE
            for p in standard.powers
        )
        is_open = any(math.inf in map(abs, standard.box[p.base]) for p in standard.powers)
        return self.with_roots().standard_form() if is_simple and is_open else standard

    def form_for_cones(self) -> StandardForm:
        """Inner: the standard form, with roots for the real powers if their degrees are modest."""
        exponents = (each.exponent for each in powers_of(self._lifted.numbered))
        is_modest = all(a.denominator <= _MOST_ROOT_DEGREE for a in exponents)
        return (self.with_roots() if is_modest else self).standard_form()

    @classmethod
    def from_data(cls, data: ProblemData) -> Problem:
        """Inner: the problem that a reader found."""
        relations = [Relation(g, False) for g in data.inequalities]
        relations += [Relation(h, True) for h in data.equalities]
        problem = cls.__new__(cls)
        problem.sense, problem.variables = data.sense, inputs.names(data.variables)
        problem._state(
            data.objective, relations, data.matrices, data.definitions, data.bounds, data.integers
        )
        problem._eliminated, problem._start = data.eliminated, data.start
        problem._sources = stated(relations, Lifter())[1] if data.sources is None else data.sources
        return problem

    @classmethod
    def from_model(cls, model: Any) -> Problem:
        """What a CVXPY or PICOS problem states. Solving it gives its variables their values."""
        from hierarchies.problems import models

        reading = models.read(model)
        problem = cls.from_data(reading.data)
        problem._assign, problem._remarks = reading.assign, reading.remarks
        problem._model, problem._present_values = model, reading.present_values
        return problem

    def assign(self, point: dict[str, float] | None) -> None:
        """Inner: write a point to the variables of the model that this came from, if any."""
        if self._assign is not None:
            self._assign(point)

    @property
    def sources(self) -> tuple[Source, ...]:
        """Inner: the constraints as given, in terms of `inequalities` and `equalities`."""
        return self._sources

    def starting_point(self, given: Any, warm_start: bool) -> list[float] | None:
        """Inner: a value for each variable: the user's, or else the host's or the file's.

        A variable that none of them names starts at 0. All values are moved into their bounds.
        """
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"start must be {{name: value}}, not {type(given).__name__}")
        values = (self._start or {}) | (self._present_values() if warm_start else {})
        for variable, value in (given or {}).items():
            if (name := inputs.name(variable)) not in self.bounds:
                raise InputError(f"start names {shown_name(name)}, which is not a variable")
            values[name] = exact.round_down(exact.rational(value, f"the start of {name}"))
        if not values:
            return None
        point = []
        for name in self.variables:
            (low, high), value = self.bounds[name], values.get(name, 0.0)
            value = value if low is None else max(value, float(low))
            point.append(value if high is None else min(value, float(high)))
        return point

    @property
    def degree(self) -> int:
        """The highest degree of the objective and the constraints."""
        constraints = *self.inequalities, *self.equalities, *entries_of(self.matrices)
        return max(p.degree for p in (self.objective, *constraints))

    def standard_form(self) -> StandardForm:
        """Inner: the problem as provers and certificates take it."""
        box = [
            (-math.inf if low is None else low, math.inf if high is None else high)
            for low, high in map(self.bounds.__getitem__, self.variables)
        ]
        whole = set(self.integers)
        integers = tuple(j for j, name in enumerate(self.variables) if name in whole)
        standard = StandardForm(
            self.objective,
            with_defined_bounds(self._lifted.numbered, box),
            self.sense,
            self.inequalities,
            self.equalities,
            self._eliminated,
            integers,
            self._lifted.numbered,
            self.matrices,
            remarks=self._remarks,
            powers=powers_of(self._lifted.numbered),
            products=products_of(self._lifted.numbered),
        )
        return standard.with_cuts(first_cuts(standard))

    def write(self, path: StrPath) -> None:
        """Save as PIP (`.pip`) or POEMA (`.json`), by the ending of `path`.

        New variables are written as ordinary ones, with the constraints that define them.
        """
        from hierarchies.problems.formats import write

        if self.matrices:
            raise InputError(f"cannot write {path}: semidefinite constraints cannot be saved")
        if powers_of(self._lifted.numbered):
            if (rooted := self.with_roots()) is self:
                raise InputError(
                    f"cannot write {path}: as a polynomial, a power would pass the degree "
                    f"{monomials.MAX_DEGREE:,}"
                )
            rooted.write(path)
            return
        constraints = self.inequalities, self.equalities
        bounds = {
            name: (_end(low, name, -math.inf), _end(high, name, math.inf))
            for name, (low, high) in zip(self._lifted.names, self.standard_form().box, strict=True)
        }
        write(
            ProblemData(self.sense, self.objective, *constraints, bounds, None, self.integers), path
        )

    def __repr__(self) -> str:
        matrices = f", {len(self.matrices)} semidefinite matrices" if self.matrices else ""
        return (
            f"<Problem: {self.sense}, {len(self.variables)} variables, degree {self.degree}, "
            f"{len(self.inequalities)} inequalities, {len(self.equalities)} equalities{matrices}>"
        )


def as_problem(problem: Any) -> Problem:
    """`problem` itself, that of a CVXPY or PICOS problem, or an error that says how to make one."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(problem).__mro__}
    if kinds & {("cvxpy", "Problem"), ("picos", "Problem")}:
        return Problem.from_model(problem)
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}: "
            "use Problem(minimize=..., subject_to=..., bounds=...) or read(path)"
        )
    return problem


def _occurring(polynomials: list[Polynomial], definitions: Sequence[Definition]) -> tuple[str, ...]:
    """The names in some polynomials, without those of new variables."""
    lists = [p.variables for p in polynomials]
    if defined := {each.name for each in definitions}:
        listed = {name for names in lists for name in names}
        arguments = (p for each in definitions for p in each.arguments)
        lists += [p.variables for p in arguments if not (listed | defined).issuperset(p.variables)]
        lists = [tuple(name for name in names if name not in defined) for names in lists]
    return monomials.merged_names(*lists)


def _among(given: Iterable[Any] | str, names: tuple[str, ...], what: str) -> tuple[str, ...]:
    listed = inputs.names(given)
    if strangers := sorted(set(listed) - set(names)):
        raise InputError(f"{what} names {shown_name(strangers[0])}, which is not a variable")
    return listed


def _intervals(bounds: Any, names: tuple[str, ...]) -> dict[str, Interval]:
    intervals: dict[str, Interval] = dict.fromkeys(names, (None, None))
    if not isinstance(bounds, Mapping):
        bounds = {} if bounds is None else dict.fromkeys(names, bounds)
    for variable, pair in bounds.items():
        name = inputs.name(variable)
        if name not in intervals:
            raise InputError(
                f"there are bounds on {shown_name(name)}, which is not a variable of the problem "
                f"({', '.join(map(shown_name, names[:9])) or 'it has none'})"
            )
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"the bounds of {name} must be (lower, upper), not {pair!r}")
        lower, upper = _end(pair[0], name, -math.inf), _end(pair[1], name, math.inf)
        if lower is not None and upper is not None and lower > upper:
            raise InputError(
                f"the bounds of {name} are crossed: lower {printing.number(lower)} "
                f"is above upper {printing.number(upper)}"
            )
        intervals[name] = lower, upper
    return intervals


def _end(value: Any, name: str, missing: float) -> Fraction | None:
    if value is None or (isinstance(value, numbers.Real) and value == missing):
        return None
    if isinstance(value, str):
        constant = as_polynomial(value)
        if constant.degree:
            raise InputError(f"a bound of {name} must be a number, not {value!r}")
        value = constant.terms.constant
    end = exact.rational(value, f"a bound of {name}")
    if abs(end) > 1e300:
        raise InputError(f"a bound of {name} is beyond 1e300; use None for no bound")
    return end
