"""Whether a proved claim is about the problem or the tensor that the user holds."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from gddsos._names import shown_name
from gddsos.certificates.checker.algebra import Poly, combine
from gddsos.certificates.checker.claim import Claim, read_claim
from gddsos.certificates.checker.reading import require
from gddsos.certificates.checker.tensors import Entries, Tensor, TensorClaim, multinomial
from gddsos.errors import InputError


class Inequality(NamedTuple):
    """The objective is >= 0, or > 0 if `is_strict`. It is enough to prove one of the `forms`."""

    forms: list[Claim]
    is_strict: bool


def read_subject(source: Any) -> Claim | Inequality | Tensor:
    """The exact content of a Problem, an Inequality, a tensor, or a dense or sparse array."""
    if hasattr(source, "standard_forms"):
        forms = [read_claim("bound", "0", form.fields()) for form in source.standard_forms()]
        return Inequality(forms, source.is_strict)
    if hasattr(source, "standard_form"):
        return read_claim("bound", "0", source.standard_form().fields())
    if hasattr(source, "exact_entries"):
        return Tensor(source.order, source.dim, source.is_symmetric, source.exact_entries())
    try:
        return _array(source)
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
        raise InputError(
            "expected a Problem, a tensor or a square array of finite numbers to compare with, not "
            f"this {type(source).__name__}; files are opened by hierarchies.read and read_tensor"
        ) from None


def check_is_about(proved: Claim | TensorClaim, subject: Claim | Inequality | Tensor) -> None:
    """Require that `proved` states `subject`, up to the order and the storage of its parts."""
    if isinstance(subject, Inequality):
        _check_inequality(proved, subject)
        return
    if isinstance(proved, TensorClaim):
        require(isinstance(subject, Tensor), "the certificate is about a tensor, not a problem")
    else:
        require(isinstance(subject, Claim), "the certificate is about a problem, not a tensor")
    if isinstance(proved, TensorClaim) and isinstance(subject, Tensor):
        _check_tensor(proved.tensor, subject)
    if isinstance(proved, Claim) and isinstance(subject, Claim):
        _check_problem(proved, subject)


def _check_inequality(proved: Claim | TensorClaim, inequality: Inequality) -> None:
    count = len(proved.variables) if isinstance(proved, Claim) else 0
    alike = (form for form in inequality.forms if len(form.variables) == count)
    check_is_about(proved, next(alike, inequality.forms[0]))
    if proved.kind == "infeasible":  # no point meets the hypotheses
        return
    require(
        proved.kind == "bound",
        f"the certificate is of the kind {proved.kind!r}, which proves no inequality",
    )
    is_enough = proved.bound > 0 if inequality.is_strict else proved.bound >= 0
    require(is_enough, f"the certificate's bound, {proved.bound}, is too weak for the inequality")


def _check_problem(proved: Claim, problem: Claim) -> None:
    other = "the certificate is about another problem: see its"
    ours, theirs = _by_name(proved), _by_name(problem)
    for part, value in ours.items():
        require(value == theirs[part], f"{other} {part}")
    if proved.eliminated is not None:  # a claim that gives the objective no name misnames nothing
        name = shown_name(proved.eliminated)
        require(proved.eliminated == problem.eliminated, f"{other} objective variable, {name}")


def _by_name(claim: Claim) -> dict[str, Any]:
    def named(p: Poly) -> Any:
        terms = p.fractions().items()
        return frozenset((tuple(sorted(claim.variables[j] for j in key)), c) for key, c in terms)

    return {
        "variables": set(claim.variables),
        "definitions": {
            claim.variables[j]: (kind, order, frozenset(map(named, arguments)))
            for j, kind, arguments, order in claim.definitions
        },
        "objective": (claim.sense, named(claim.objective)),
        "inequalities": Counter(map(named, claim.inequalities)),
        "equalities": Counter(
            frozenset([named(h), named(combine([(-1, h)]))]) for h in claim.equalities
        ),
        "matrices": Counter(tuple(tuple(map(named, row)) for row in m) for m in claim.matrices),
        "integers": {claim.variables[j] for j in claim.integers},
        "bounds": dict(zip(claim.variables, claim.box, strict=True)),
    }


def _check_tensor(a: Tensor, b: Tensor) -> None:
    other = "the certificate is about another tensor: see its"
    require((a.order, a.dim) == (b.order, b.dim), f"{other} order {a.order} and dimension {a.dim}")
    for one, another in ((a, b), (b, a)):
        for key, value in one.entries.items():
            place = tuple(sorted(key)) if another.symmetric else key
            require(value == another.entries.get(place, 0), f"{other} entry at {list(key)}")
    if a.symmetric != b.symmetric:
        require(_nonzeros(a) == _nonzeros(b), f"{other} symmetry")


def _nonzeros(a: Tensor) -> int:
    return sum(multinomial(key) if a.symmetric else 1 for key, v in a.entries.items() if v)


def _array(source: Any) -> Tensor:
    if hasattr(source, "tocoo"):
        sparse = source.tocoo(copy=True)
        sparse.sum_duplicates()
        shape = sparse.shape
        keys = zip(*(axis.tolist() for axis in sparse.coords), strict=True)
        listed = list(zip(keys, sparse.data.tolist(), strict=True))
    else:
        lengths: dict[int, set[int]] = defaultdict(set)
        listed = list(_leaves(source, (), lengths))
        shape = [length for found in lengths.values() for length in found]
    order = len(shape)
    if order < 2 or len(set(shape)) > 1 or any(len(key) != order for key, _ in listed):
        raise ValueError("not square")
    entries: Entries = {key: Fraction(*value.as_integer_ratio()) for key, value in listed}
    return Tensor(order, shape[0], False, entries)


def _leaves(node: Any, key: tuple[int, ...], lengths: dict[int, set[int]]) -> Iterator[Any]:
    """The nonzero entries of nested lists, while `lengths` collects the lengths at each depth."""
    node = node.tolist() if hasattr(node, "tolist") else node
    if isinstance(node, list | tuple):
        lengths[len(key)].add(len(node))
        for i, child in enumerate(node):
            yield from _leaves(child, (*key, i), lengths)
    elif node != 0:
        yield key, node
