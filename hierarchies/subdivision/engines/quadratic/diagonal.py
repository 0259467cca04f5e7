"""Writing a quadratic form as squares plus a diagonal, which carries all that is not convex.

Branching handles a diagonal well: a negative entry costs a secant, a binary variable's entry is
linear, and that of an on/off variable has a perspective. So the diagonal is made as large as it can
be, after Billionnet and Elloumi, and Frangioni and Gentile.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gddsos._arrays import EPS, Bools, Floats

_NEARLY_CONVEX = 1e-4  # an eigenvalue of the scaled form above minus this is put down to its data
_LEAST_EIGENVALUE = 1e-9  # of what is factored
_MOST_SHIFT = 2.0  # of a free variable's entry, over the moduli in its row: more gives weak secants
_LEAST_ROOM = 1e-5  # an entry that can rise by less stays where it is
_BARRIERS = np.geomspace(1.0, 3e-3, 6)  # the last leaves the squares well conditioned
_NEWTON_STEPS, _CENTRED = 25, 0.3
_FACTOR_BITS = 52


class Split(NamedTuple):
    """x'Qx = |factor x|^2 + diagonal . x^2 + a form that `scales` make diagonally dominant."""

    factor: Floats
    diagonal: Floats
    scales: Floats


def concave_variables(form: Floats, is_binary: Bools, most: int) -> Bools | None:
    """Few variables without which, and the binary ones, a form is convex; None if over `most`."""
    scales = _scales(form)
    scaled, is_free = form / np.outer(scales, scales), is_binary.copy()
    for left in range(most, -1, -1):
        values, vectors = np.linalg.eigh(scaled + np.diag(_shifts(scaled, is_free)))
        is_negative = values < -_NEARLY_CONVEX
        if not is_negative.any():
            return is_free & ~is_binary
        if is_negative.sum() > left:
            break
        is_free[((vectors[:, is_negative] ** 2 @ values[is_negative]) * ~is_free).argmin()] = True
    return None


def split(form: Floats, is_free: Bools, is_switched: Bools, widths: Floats) -> Split:
    """The split of a form that is convex but for `is_free`, whose entries may have any sign.

    Those of `is_switched` may rise above 0, and the others stay there.
    """
    scales, count = _scales(form), len(form)
    scaled = form / np.outer(scales, scales)
    least = np.linalg.eigvalsh(scaled + np.diag(_shifts(scaled, is_free)))[0]
    common = min(2 * least - _LEAST_EIGENVALUE, 0.0)
    for part in (1 / 16, 1 / 4, 1):
        diagonal = common - part * _shifts(scaled, is_free)
        if np.linalg.eigvalsh(scaled - np.diag(diagonal))[0] >= (least - common) / 2:
            break
    if (is_free | is_switched).any():
        _raise(scaled, diagonal, is_free, is_switched & ~is_free, (scales * widths) ** 2)
    factor = np.linalg.cholesky(scaled - np.diag(diagonal)).T
    factor = np.ldexp(np.rint(np.ldexp(factor, _FACTOR_BITS)), -_FACTOR_BITS)
    missed = np.abs(scaled - np.diag(diagonal) - factor.T @ factor)
    sizes = np.abs(scaled) + np.diag(np.abs(diagonal)) + np.abs(factor).T @ np.abs(factor)
    diagonal -= 2 * (missed + (count + 4) * EPS * sizes).sum(axis=1)
    return Split(factor * scales, diagonal * scales**2, scales)


def _shifts(form: Floats, is_free: Bools) -> Floats:
    return _MOST_SHIFT * np.abs(form).sum(axis=1) * is_free


def _scales(form: Floats) -> Floats:
    """Powers of two that bring the diagonal near 1, or else the largest entry of a row."""
    sizes = np.where(np.diag(form) > 0, np.diag(form), np.abs(form).max(axis=1))
    return np.exp2(np.rint(np.log2(sizes) / 2))


def _raise(form: Floats, diagonal: Floats, is_free: Bools, is_rising: Bools, worth: Floats) -> None:
    """Maximise `worth . diagonal` in place while the rest stays definite, by a barrier method."""
    room = 1 / np.diag(np.linalg.inv(form - np.diag(diagonal)))
    moving = np.flatnonzero((is_free | is_rising) & (room > _LEAST_ROOM))
    if not len(moving):
        return
    floor = np.where(is_rising, diagonal - _BARRIERS[-1] * room, -np.inf)[moving]
    worth = worth[moving] / (worth[moving].mean() or 1.0) + _BARRIERS[-1]
    with suppress(np.linalg.LinAlgError):  # the last definite diagonal will do
        for barrier in _BARRIERS:
            for _ in range(_NEWTON_STEPS):
                inverse = np.linalg.inv(form - np.diag(diagonal))[np.ix_(moving, moving)]
                push = 1 / (diagonal[moving] - floor)
                slope = worth / barrier - np.diag(inverse) + push
                step = np.linalg.solve(inverse**2 + np.diag(push**2), slope)
                decrement, moved = np.sqrt(abs(slope @ step)), diagonal.copy()
                moved[moving] += step / (1 + decrement)  # so damped, it should stay inside
                if not np.isfinite(np.linalg.cholesky(form - np.diag(moved))).all():
                    return
                diagonal[:] = moved
                if decrement < _CENTRED:
                    break
