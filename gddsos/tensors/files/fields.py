"""Millions of short fields of a text, converted without a Python object for each."""

from __future__ import annotations

import re
import string
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from gddsos._arrays import Bools, Ints, Objects
from gddsos.tensors.edges import numbered
from gddsos.tensors.values import Values, inverse

WIDEST = 64  # bytes of a field; each is copied to a cell as wide as the widest

_WORD = 8  # bytes of the integers in which cells are held
_MOST_DIGITS = 18  # of an integer that is sure to fit in 64 bits
_MIXER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, which scatters keys well
_IN_INTEGERS = string.digits.encode() + b"\0"
_IN_DECIMALS = _IN_INTEGERS + b".e+-"
_LONG_EXPONENT = re.compile(rb"e[-+]?[0-9]{3}")  # with a shorter one, no field is out of range


@dataclass(frozen=True)
class Fields:
    """Fields of UTF-8 text without null bytes. A conversion that does not apply gives None."""

    data: bytes  # with `WIDEST` bytes to spare after the last field
    starts: Ints
    widths: Ints

    def __getitem__(self, chosen: Bools | Ints) -> Fields:
        return replace(self, starts=self.starts[chosen], widths=self.widths[chosen])

    def integers(self) -> Ints | None:
        """The values, if each field is a few digits."""
        width = int(self.widths.max())
        if width > _MOST_DIGITS or self.data[self.starts[0]] not in _IN_INTEGERS:
            return None
        cells = self._cells()
        if cells.tobytes().translate(None, _IN_INTEGERS):
            return None
        values = np.zeros(len(cells), np.int64)
        for column in cells.view(np.uint8).T[:width]:
            values *= 10
            values += column & 0x0F  # the value of a digit, and 0 for the padding
        return values // (10 ** np.arange(width, -1, -1))[self.widths]

    def decimals(self) -> Values | None:
        """The exact values, if each field is a decimal of moderate size."""
        cells = self._cells()
        text = cells.tobytes()
        if text.translate(None, _IN_DECIMALS) or _LONG_EXPONENT.search(text):
            return None
        tokens = _as_strings(cells)
        try:
            return Values(tokens.astype(np.float64), 0.5, partial(_fractions, tokens))
        except ValueError:  # as for 1.2.3
            return None

    def distinct(self) -> tuple[list[str], Ints]:
        """The distinct fields in order, and the place of each field among them."""
        cells = self._cells()
        examples, places = numbered(_representatives(cells))
        names = _as_strings(cells[examples])
        order = np.argsort(names)  # the order of UTF-8 bytes is that of the characters
        ranks = inverse(order).astype(np.int32)
        return [name.decode() for name in names[order].tolist()], ranks[places]

    def _cells(self) -> Any:
        """A row of 64-bit words for each field: its bytes, and then zeros."""
        width = -(-int(self.widths.max()) // _WORD) * _WORD
        windows = np.ndarray(len(self.data) - width + 1, f"V{width}", self.data, strides=(1,))
        cells = windows[self.starts].view(np.uint64).reshape(len(self.starts), -1)
        masks = 0xFF * np.tri(width + 1, width, -1, dtype=np.uint8)  # row k keeps k bytes
        cells &= masks.view(np.uint64).take(self.widths, axis=0)
        return cells


def _representatives(cells: Any) -> Ints:
    """For each row the number of an equal row, the same for all that are equal.

    A hash table is several times quicker than a sort. Rows that lose their slot to a different row
    try again with another hash.
    """
    result = np.empty(len(cells), np.int32)
    pending, seed = np.arange(len(cells), dtype=np.int32), 0
    while len(pending):
        bits = max(len(pending).bit_length() - 1, 1)
        slots, table = _hashes(cells, seed, bits), np.empty(2**bits, np.int32)
        table[slots] = np.arange(len(pending), dtype=np.int32)
        winners = table.take(slots)
        result[pending] = pending.take(winners)
        lost = np.zeros(len(pending), dtype=bool)
        for column in cells.T:
            lost |= column[winners] != column
        cells, pending, seed = cells[lost], pending[lost], seed + 1
    return result


def _hashes(cells: Any, seed: int, bits: int) -> Ints:
    """For each row, a number of so many bits."""
    keys = np.zeros(len(cells), np.uint64)
    for column in cells.T:
        keys ^= keys >> 32  # a product carries differences only upwards
        keys += column
        keys *= np.uint64(pow(_MIXER, seed + 1, 2**64))
    keys >>= 64 - bits
    return keys.view(np.int64)


def _as_strings(cells: Any) -> Any:
    return cells.view(f"S{_WORD * cells.shape[1]}").ravel()


def _fractions(tokens: Any) -> Objects:
    exact = (Fraction(token.decode()) for token in tokens.tolist())
    return np.fromiter(exact, dtype=object, count=len(tokens))
