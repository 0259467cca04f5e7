"""Reading a certificate's file and numbers, with limits that keep hostile sizes out."""

import json
import os
import re
from fractions import Fraction
from typing import Any

from gddsos._files import read_text
from gddsos.errors import CertificateFormatError, TooLargeError, VerificationError

FORMAT = "gddsos-certificate"
VERSION = 3  # the newest

MAX_DIGITS = 4000
MAX_DEGREE = 1000

INTEGER = re.compile(rf"-?[0-9]{{1,{MAX_DIGITS}}}")
RATIONAL = re.compile(rf"({INTEGER.pattern})(?:/([1-9][0-9]{{0,{MAX_DIGITS - 1}}}))?")
AN_INTEGER = f'an integer in a string, such as "-21", of at most {MAX_DIGITS} digits'
A_RATIONAL = f'a rational in a string, such as "-21/10", of at most {MAX_DIGITS} digits'

_TOO_LONG = 10**MAX_DIGITS


def require(condition: object, reason: str) -> None:
    """Reject the proof unless `condition` holds."""
    if not condition:
        raise VerificationError(reason)


def document(source: Any) -> dict[str, Any]:
    """The JSON object of a path, a Certificate or a parsed file, with its header checked."""
    where = ""
    if isinstance(source, str | os.PathLike):
        where = f"{source}: "
        text = read_text(source)
        try:
            source = json.loads(text, object_pairs_hook=_object, parse_constant=_constant)
        except (ValueError, RecursionError) as error:
            raise CertificateFormatError(f"{where}truncated, or not valid JSON: {error}") from None
    elif hasattr(source, "to_dict"):
        source = source.to_dict()
    if not isinstance(source, dict) or source.get("format") != FORMAT:
        raise CertificateFormatError(f'{where}not a certificate: "format" must be "{FORMAT}"')
    version = source.get("version")
    if type(version) is not int or not 1 <= version <= VERSION:
        raise CertificateFormatError(
            f"{where}the format version is {version!r:.20}, but this release reads versions "
            f"1 to {VERSION}; a newer version needs a newer gddsos"
        )
    return source


def rational(text: Any) -> Fraction:
    """A string such as `"-21/10"` or `"3"`."""
    return Fraction(*ratio(text))


def ratio(text: Any) -> tuple[int, int]:
    """The numerator and the denominator of a rational, as they are written."""
    match = RATIONAL.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise CertificateFormatError(f"{text!r:.40} is not {A_RATIONAL}")
    return int(match[1]), int(match[2] or 1)


def written(value: Fraction) -> str:
    """The string that `rational` reads as `value`."""
    if max(abs(value.numerator), value.denominator) >= _TOO_LONG:
        raise TooLargeError(f"a certificate cannot hold a number of over {MAX_DIGITS:,} digits")
    return str(value)


def index(value: Any, count: int, what: str = "index") -> int:
    """A JSON integer from 0 to `count` - 1."""
    if type(value) is not int or not 0 <= value < count:
        raise CertificateFormatError(f"the {what} {value!r:.40} is not in 0..{count - 1}")
    return value


def _constant(word: str) -> None:
    raise ValueError(f"{word} is no JSON value")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):  # another reader might keep the other value
        raise ValueError("an object has the same key twice")
    return result
