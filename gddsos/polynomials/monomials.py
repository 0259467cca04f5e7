"""Arrays of monomials.

A monomial is a row of sorted variable numbers, from 1, padded in front with zeros: at width 4,
x1^2 * x3 is [0, 1, 1, 3]. That is also its index in the tensor of the homogenised polynomial,
where 0 stands for the constant. Storage is terms times degree however many variables there are,
and the lexicographic order of rows is the graded order of monomials.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gddsos._arrays import Bools, Floats, Ints, ragged_range, row_keys, unique_rows
from gddsos.core.budget import checkpoint
from gddsos.errors import TooLargeError

CONSTANT: Ints = np.zeros((1, 0), dtype=np.int32)

MAX_DEGREE = 1000
MAX_ENTRIES = 10**8  # terms times degree

_last_numbering: tuple[Sequence[str], dict[str, int]] = (), {}


def check_size(terms: int, degree: int) -> None:
    """Refuse an array of monomials that would pass the limits, or come too late."""
    checkpoint()
    if degree > MAX_DEGREE:
        raise TooLargeError(f"the degree would be {degree:,}; the limit is {MAX_DEGREE:,}")
    if terms * degree > MAX_ENTRIES:
        raise TooLargeError(
            f"this needs {terms:,} terms of degree {degree}; "
            f"the limit on terms times degree is {MAX_ENTRIES:,}"
        )


def degrees(rows: Ints) -> Ints:
    """The degree of each monomial."""
    return np.count_nonzero(rows, axis=1)


def padded(rows: Ints, width: int) -> Ints:
    """The same monomials at another width, which must hold them all."""
    missing = width - rows.shape[1]
    if missing <= 0:
        return rows[:, -missing:]
    return np.hstack([np.zeros((len(rows), missing), dtype=rows.dtype), rows])


def trimmed(rows: Ints) -> Ints:
    """The same monomials at the least width."""
    return padded(rows, int(rows.any(axis=0).sum()))


def stacked(*arrays: Ints) -> Ints:
    """One array after the other, at a common width."""
    width = max(rows.shape[1] for rows in arrays)
    return np.vstack([padded(rows, width) for rows in arrays])


def union(*arrays: Ints) -> Ints:
    """The distinct monomials of all the arrays, in graded order."""
    return unique_rows(stacked(*arrays))[0]


def locate(rows: Ints, table: Ints) -> Ints:
    """The place of each monomial in the ordered `table`, or -1 where it is absent."""
    if not len(table):
        return np.full(len(rows), -1)
    keys = row_keys(stacked(table, rows))
    known, wanted = keys[: len(table)], keys[len(table) :]
    places = np.minimum(np.searchsorted(known, wanted), len(table) - 1)
    return np.where(known[places] == wanted, places, -1)


def times(left: Ints, right: Ints) -> Ints:
    """The products of two arrays, row by row."""
    return np.sort(np.hstack([left, right]), axis=1)


def outer(left: Ints, right: Ints) -> Ints:
    """Every monomial of `left` times every one of `right`; `right` varies fastest."""
    check_size(len(left) * len(right), left.shape[1] + right.shape[1])
    return times(np.repeat(left, len(right), axis=0), np.tile(right, (len(left), 1)))


def multisets(count: int, size: int) -> Ints:
    """All sorted rows of `size` numbers below `count`, in lexicographic order."""
    rows = CONSTANT
    for _ in range(size):
        least = rows[:, -1] if rows.shape[1] else np.zeros(1, dtype=np.int32)
        owners, steps = ragged_range(count - least)
        rows = np.column_stack([rows[owners], (least[owners] + steps).astype(np.int32)])
    return rows


def up_to(variables: Ints, degree: int) -> Ints:
    """All monomials of at most `degree` in the sorted variable numbers, in graded order."""
    check_size(math.comb(len(variables) + degree, degree), degree)
    symbols = np.concatenate([[0], variables]).astype(np.int32)
    return symbols[multisets(len(symbols), degree)]


def pure_powers(variables: Ints, degree: int) -> Ints:
    """The monomials x_j^degree; variable 0 gives the constant."""
    return np.repeat(np.asarray(variables, dtype=np.int32)[:, None], degree, axis=1)


def used_variables(rows: Ints) -> Ints:
    """The sorted numbers of the variables that occur."""
    return np.flatnonzero(np.bincount(rows.ravel())[1:]) + 1


def is_even(rows: Ints) -> Bools:
    """Which monomials are squares."""
    rows = padded(rows, rows.shape[1] + rows.shape[1] % 2)
    return (rows[:, ::2] == rows[:, 1::2]).all(axis=1)


def divisors(rows: Ints) -> Ints:
    """Every monomial that divides one of `rows`, in graded order."""
    levels, degree_of = [CONSTANT], degrees(rows)
    level = rows[:0]
    for degree in range(rows.shape[1], 0, -1):
        level = union(padded(level, degree), padded(rows[degree_of == degree], degree))
        levels.append(level)
        starts = np.diff(level, axis=1, prepend=0) != 0
        owners, columns = np.nonzero(starts)
        check_size(len(owners), degree)
        kept = np.arange(degree - 1) + (np.arange(degree - 1) >= columns[:, None])
        level = level[owners[:, None], kept]
    return union(*levels)


def factor_pairs(rows: Ints, half: int) -> tuple[Ints, Ints]:
    """All ways to write each monomial as a product of two of degree at most `half`.

    Returns the first factors, and the second. Each pair comes in both orders.
    """
    rows = padded(rows, 2 * half)
    starts_run = np.diff(rows, axis=1, prepend=-1) != 0
    owners, taken = np.arange(len(rows)), np.zeros(rows.shape, dtype=bool)
    first = np.zeros(len(rows), dtype=np.intp)  # the first column that may still be taken
    for step in range(half):
        earlier, skipped = ragged_range(half + step + 1 - first)
        check_size(len(earlier), 2 * half)
        column = first[earlier] + skipped
        is_new = (skipped == 0) | starts_run[owners[earlier], column]  # of equals, take the first
        earlier, column = earlier[is_new], column[is_new]
        owners, taken, first = owners[earlier], taken[earlier], column + 1
        taken[np.arange(len(taken)), column] = True
    repeated, shape = rows[owners], (len(owners), half)
    return repeated[taken].reshape(shape), repeated[~taken].reshape(shape)


def squared(rows: Ints) -> Ints:
    """The square of each monomial."""
    return np.repeat(rows, 2, axis=1)


def roots(rows: Ints) -> Ints:
    """The square root of each monomial, which must be even."""
    return rows[:, rows.shape[1] % 2 :: 2]


def evaluate(rows: Ints, points: Floats) -> Floats:
    """The monomials at `points`, whose last axis runs over the variables."""
    extended = np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)
    values = np.ones((*points.shape[:-1], len(rows)))
    for column in rows.T:
        values *= extended[..., column]
    return values


def from_exponents(terms: Ints, variables: Ints, powers: Ints, count: int) -> Ints:
    """`count` monomials from the entries (term, 0-based variable, power) of an exponent matrix."""
    degree_of = np.bincount(terms, weights=powers, minlength=count)
    width = int(degree_of.max(initial=0))
    check_size(count, width)
    order = np.lexsort((variables, terms))
    rows = np.zeros((count, width), dtype=np.int32)
    filled = np.arange(width) >= width - degree_of[:, None]
    rows[filled] = np.repeat(variables[order] + 1, powers[order].astype(np.intp))
    return rows


def to_exponents(rows: Ints, count: int) -> Any:
    """The sparse terms-by-variables matrix of exponents, for `count` variables."""
    from scipy.sparse import csr_array

    terms, columns = np.nonzero(rows)
    entries = (np.ones(len(terms), dtype=np.int64), (terms, rows[terms, columns] - 1))
    return csr_array(entries, shape=(len(rows), count))


def as_tuples(rows: Ints) -> list[tuple[int, ...]]:
    """Each monomial as its sorted 0-based variables with no padding, as certificates write it."""
    starts = (rows.shape[1] - degrees(rows)).tolist()
    return [tuple(row[start:]) for row, start in zip((rows - 1).tolist(), starts, strict=True)]


def from_tuples(monomials: Iterable[Sequence[int]]) -> Ints:
    """The inverse of `as_tuples`."""
    listed = list(monomials)
    width = max(map(len, listed), default=0)
    check_size(len(listed), width)
    rows = [(-1,) * (width - len(monomial)) + tuple(monomial) for monomial in listed]
    return np.array(rows, dtype=np.int32).reshape(len(listed), width) + 1


def renumbered(rows: Ints, old: Sequence[str], new: Sequence[str]) -> Ints:
    """Monomials in the variables `old`, written for the variables `new`."""
    if old is new or old == new:
        return rows
    number = numbering(new)
    used = np.unique(rows[rows > 0])
    table = np.zeros(len(old) + 1, dtype=np.int32)
    table[used] = [number.get(old[j - 1], 0) for j in used.tolist()]
    return np.sort(table[rows], axis=1)


def numbering(names: Sequence[str]) -> dict[str, int]:
    """The number of each name, from 1.

    A problem's many polynomials share one long tuple of names, so the last answer is kept.
    """
    global _last_numbering
    known, number = _last_numbering
    if names is not known or not isinstance(names, tuple):
        number = {name: j for j, name in enumerate(names, 1)}
        _last_numbering = names, number
    return number


def merged_names(*lists: tuple[str, ...]) -> tuple[str, ...]:
    """All the names: in the order of a list that has them all, else in natural order."""
    longest = max(lists, key=len, default=())
    if all(names is longest or names == longest or not names for names in lists):
        return longest
    everything = dict.fromkeys(name for names in (longest, *lists) for name in names)
    return longest if len(everything) == len(longest) else natural_order(everything)


def natural_order(names: Iterable[str]) -> tuple[str, ...]:
    """The names sorted as people do: x2 before x10."""
    return tuple(sorted(names, key=_natural_key))


@lru_cache(maxsize=2**16)
def _natural_key(name: str) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name
