"""Text files with one record a line, and the numbers in them."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from gddsos._arrays import Objects
from gddsos._files import StrPath
from gddsos.errors import InputError
from gddsos.tensors.values import LARGEST, Values

_QUOTED = re.compile(r'(?<![^\s,;])"(?:[^"\n]|"")*"')
_COMMENT = re.compile(
    r'^[ \t]*(?:[#%].*|"[#%](?:[^"\n]|"")*"[ \t,;]*$)'  # spreadsheets quote and pad a comment
    rf"|(?P<name>{_QUOTED.pattern})|[ \t]#(?:[ \t].*)?$",
    re.MULTILINE,
)
_INNER_TAB = re.compile(r"[^\s,;] *\t+ *[^\s,;]")
_LETTER = re.compile(r"[^\W\deEdD]")  # one that no number has
_DECIMAL = re.compile(
    r"[-+]?(?:[0-9]{1,400}(?:\.[0-9]{0,400})?|\.[0-9]{1,400})(?:e[-+]?[0-9]{1,3})?"
)
_QUOTIENT = re.compile(r"[-+]?[0-9]{1,300}/[1-9][0-9]{0,299}")
_SEVERAL_NUMBERS = re.compile(r"[-+.0-9e]+(?:\s+[-+.0-9e]+)+")
_WORDS = re.compile(r"[^\W\d] \w")
_SPELLINGS = str.maketrans("−–EDd", "--eee")


@dataclass(frozen=True)
class TextTable:
    """The fields of the lines that hold any, and the numbers of those lines."""

    path: StrPath
    rows: list[list[str]]
    lines: list[int]
    padded: frozenset[int]  # the lines that end in an empty cell

    @classmethod
    def parse(cls, path: StrPath, text: str) -> "TextTable":
        """Split at semicolons, commas, tabs or white space. `#` and `%` begin comments."""
        if text.lstrip()[:14].lower() == "%%matrixmarket":
            raise InputError(
                f"{path}: the Matrix Market format is not read; scipy.io.mmread gives an array "
                "that serves as a tensor, and scipy.sparse.save_npz a file"
            )
        text = _COMMENT.sub(lambda found: found["name"] or "", text.removesuffix("\x1a"))
        if bad := re.search("[\0\ufffd]", text):
            line = text.count("\n", 0, bad.start()) + 1
            raise InputError(f"{path}:{line}: this is not UTF-8 or UTF-16 text; save it as UTF-8")
        lines = text.split("\n")
        if named := re.fullmatch(r'"?sep=([^"]?)"?\s*', lines[0], re.IGNORECASE):  # as in Excel
            lines[0] = ""
        separator = named[1].strip(" ") or None if named else _separator(text)
        if separator is None and '"' not in text:
            rows = [line.split() for line in lines]
        else:
            rows = [_fields(f"{path}:{k}", line, separator) for k, line in enumerate(lines, 1)]
        numbers = [k for k, row in enumerate(rows, 1) if row]
        padded = frozenset(
            k for k in numbers if separator and lines[k - 1].rstrip(' "').endswith(separator)
        )
        return cls(path, [row for row in rows if row], numbers, padded)

    def after(self, count: int) -> "TextTable":
        """Without the first rows."""
        return replace(self, rows=self.rows[count:], lines=self.lines[count:])

    def check_filled(self, header: list[str], column: int) -> None:
        """Refuse a row whose empty cells at the end reach back to this column."""
        for k, (row, line) in enumerate(zip(self.rows, self.lines, strict=True)):
            if line in self.padded and len(row) <= column:
                raise self.error(k, f"field {column + 1}, {header[column]!r}, is empty")

    def where(self, row: int) -> str:
        return f"{self.path}:{self.lines[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.where(row)}: {message}")


def _separator(text: str) -> str | None:
    """The mark that divides the most lines outside quotes, or None for any white space."""
    body = bare = (_QUOTED.sub('""', text) if '"' in text else text).strip()
    if not body[:1].isdigit():  # a title may hold any punctuation
        body = body.partition("\n")[2] or body
    marks = [mark for mark in ";," if mark in body]
    if "\t" in body:
        if not marks:
            return "\t" if _WORDS.search(bare) else None  # names may hold spaces
        if _LETTER.search(body) and all(map(_INNER_TAB.search, filter(None, body.split("\n")))):
            return "\t"  # and commas
    if len(marks) > 1:
        return max(marks, key=lambda mark: sum(mark in line for line in bare.split("\n")))
    return marks[0] if marks else None


def _fields(where: str, line: str, separator: str | None) -> list[str]:
    if '"' in line:
        if re.search(r'(?<![^\s,;])"', _QUOTED.sub("", line)):
            raise InputError(f"{where}: a quotation mark is not closed on this line")
        line = line if separator else line.strip().replace("\t", " ")
        try:
            fields = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{where}: {error}") from None
    else:
        fields = line.split(separator)
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:  # spreadsheets pad short rows
        fields.pop()
    if "" in fields:
        raise InputError(f"{where}: field {fields.index('') + 1} is empty")
    if any(" " in field or "\t" in field for field in fields) and any(
        map(_SEVERAL_NUMBERS.fullmatch, fields)
    ):
        raise InputError(
            f"{where}: both {separator!r} and white space separate numbers in this file; "
            "use one of them, and a point for decimals"
        )
    return fields


def is_number(token: str) -> bool:
    """Whether it is a decimal or a quotient of integers."""
    token = token.translate(_SPELLINGS)
    return bool(_DECIMAL.fullmatch(token) or _QUOTIENT.fullmatch(token))


def read_numbers(tokens: list[str], where: Callable[[int], str]) -> Values:
    """The exact numbers that the tokens spell: `0.1` is 1/10. `where(k)` locates token k."""
    clean = "\n".join(tokens).translate(_SPELLINGS).split("\n") if tokens else []
    floats = np.empty(len(clean))
    for k, token in enumerate(clean):
        if _DECIMAL.fullmatch(token):
            value = float(token)
        elif _QUOTIENT.fullmatch(token):
            value = float(Fraction(token))
        else:
            hint = "; use a point for decimals" if "," in token else ""
            raise InputError(f"{where(k)}: {tokens[k]!r:.40} is not a finite real number{hint}")
        if not 1 / LARGEST / 1e20 <= abs(value) <= LARGEST and Fraction(token):
            raise InputError(f"{where(k)}: {token:.40} is outside 1e-300..{LARGEST:g} in size")
        floats[k] = value
    return Values(floats, 0.5, partial(_fractions, clean))


def read_weights(tokens: list[str], where: Callable[[int], str]) -> Values:
    """Numbers as for `read_numbers`, none of them negative."""
    weights = read_numbers(tokens, where)
    if (negative := weights.floats < 0).any():
        raise InputError(f"{where(int(negative.argmax()))}: a weight must not be negative")
    return weights


def _fractions(tokens: list[str]) -> Objects:
    return np.fromiter(map(Fraction, tokens), dtype=object, count=len(tokens))
