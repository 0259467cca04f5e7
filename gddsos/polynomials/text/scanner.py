"""Text as a stream of tokens that knows where it is, for formulas and problem files alike."""

import re

from gddsos._files import StrPath
from gddsos.errors import InputError

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Python's \w takes in superscripts and fractions such as ½, which must not melt into a name.
LETTER = rf"[^\W\d{SUPERSCRIPTS}¼-¾⅐-⅟]"
LETTER_OR_DIGIT = rf"[^\W{SUPERSCRIPTS}¼-¾⅐-⅟]"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

NOT_UTF8 = "a character here is not valid UTF-8; save the file as UTF-8"

# One character for one, so that columns stay true.
_PLAIN = str.maketrans("−–‐‑×·⋅∙∗÷⁄⩽≦⩾≧\ufeff\u200b", "----*****//≤≤≥≥  ")


def token_pattern(comment: str, name: str, **others: str) -> re.Pattern[str]:
    """The tokens of one language. Each keyword names a further kind, which is tried first."""
    kinds = others | {
        "name": name,
        "number": NUMBER,
        "superscript": f"[⁺⁻]?[{SUPERSCRIPTS}]+",
        "sign": r"\*\*|\.\.|[<>=!]=|=[<>]|.",
        "end": r"\Z",
    }
    choices = "|".join(f"(?P<{kind}>{form})" for kind, form in kinds.items())
    return re.compile(rf"(?:{comment}|\s)*+(?:{choices})", re.MULTILINE)


def shown(token: str) -> str:
    """Text from the input, quoted so that a message stays one short line."""
    return repr(token if len(token) <= 40 else token[:37] + "...")


def located(text: str, path: StrPath | None, at: int, cause: str) -> str:
    """A message about the offset `at` of a text, which it quotes if there is no file to name."""
    line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
    place = f"line {line}, column {column}" if path or "\n" in text else f"column {column}"
    return f"{path or shown(text)}, {place}: {cause}"


class Scanner:
    """One token at a time, so that bad input is refused where it starts.

    Attributes:
        kind: The group of the pattern that the current token matches.
        token: Its text, which is empty at the end.
        start: Its offset in the text.
        count: How many tokens have been read.
    """

    def __init__(self, text: str, pattern: re.Pattern[str], path: StrPath | None = None) -> None:
        self.text = text if text.isascii() else text.translate(_PLAIN)
        self.path = path
        self.kind = self.token = ""
        self.start = self.count = self._end = self._gap = 0
        self._match = pattern.match
        self.advance()

    def advance(self) -> str:
        """Move to the next token, and return the one that was current."""
        passed = self.token
        match = self._match(self.text, self._end)
        assert match and match.lastgroup  # the pattern takes any character, and the end
        self.kind = kind = match.lastgroup
        self.token = match[kind]
        self._gap = self._end
        self.start, self._end = match.span(kind)
        self.count += 1
        return passed

    def accept(self, token: str) -> bool:
        """Pass the current token if it is `token`, in any letter case."""
        found = self.token.lower() == token
        if found:
            self.advance()
        return found

    def expect(self, token: str) -> None:
        """Pass `token`, which must come next."""
        if not self.accept(token):
            raise self.unexpected(repr(token))

    def take(self, kind: str, what: str) -> str:
        """Pass and return the current token, which must be of this kind."""
        if self.kind != kind:
            raise self.unexpected(what)
        return self.advance()

    @property
    def touches(self) -> bool:
        """Whether nothing stands between this token and the one before."""
        return self._gap == self.start

    @property
    def opens_line(self) -> bool:
        """Whether a line ends between this token and the one before."""
        return self.text.find("\n", self._gap, self.start) >= 0

    def error(
        self, cause: str, at: int | None = None, kind: type[InputError] = InputError
    ) -> InputError:
        """An error at the offset `at`, by default that of the current token."""
        if at is None:
            at = self._gap if self.kind == "end" else self.start
        return kind(located(self.text, self.path, at, cause))

    def unexpected(self, wanted: str) -> InputError:
        """An error that says what should stand here, or names the likely slip."""
        if self.token == "\ufffd":
            return self.error(NOT_UTF8)
        if self.start and re.match(r"\d,\d", self.text[self.start - 1 : self.start + 2]):
            return self.error("a comma in a number: use a decimal point, and no thousands mark")
        found = "the text ends" if self.kind == "end" else f"found {shown(self.token)}"
        return self.error(f"expected {wanted}, but {found}")
