"""The dollar directives of GAMS, which decide what text its compiler sees.

They are obeyed as in a run of a current GAMS with nothing on its command line.
"""

import re
from pathlib import Path

from gddsos._files import StrPath, read_text
from gddsos.errors import InputError
from gddsos.polynomials.text.scanner import located, shown

_DIRECTIVE = re.compile(r"(?:\$|[ \t]*\$\$)[ \t]*(\w*)[ \t]*")
# These write to the log, the listing or another file, and take the rest of their line.
_OUTPUT = re.compile("s?title|hidden|remark|log|echon?|gdxout|unload")
# These shape the listing or loosen a check. Further directives may follow on their line.
_SWITCH = re.compile(
    r"(?:eject|double|single|lines[ \t]+[0-9]+"
    r"|o(?:n|ff)(?:listing|sym(?:list|xref)|uel(?:list|xref)|upper|digit|empty|dollar|include"
    r"|warning))\b[ \t,;$]*",
    re.IGNORECASE,
)
_TEXT = r"'[^']*'|\"[^\"]*\"|[^\s='\"]+"
_CONDITION = re.compile(
    r"(?P<negated>not\s+)?(?:set\s+(?P<name>\w+)|gamsversion\s+[0-9]+"
    rf"|(?P<left>{_TEXT})\s*==\s*(?P<right>{_TEXT}))\s+(?=\S)",
    re.IGNORECASE,
)
_REFERENCE = re.compile(r"%([\w.]+)%")
_SOLVE = re.compile(r"(?:^|;)\s*solve\s+\w+[\s,]+(?:us|min|max)", re.IGNORECASE)
_BEARS_ON_PROBLEM = re.compile(r"^(?!\*).*\b(?:variables?|solve|(?:bat)?include)\b", re.I | re.M)
_USER_STRINGS = [f"gams.{word}{k}" for word in ("u", "user") for k in range(1, 6)]
_LONGEST_VALUE = 255  # so that values made of values cannot grow without end
_LONGEST_DIRECTIVE = 4096  # so that a chain of conditions is not read again and again


def compiled_text(text: str, path: StrPath) -> str:
    """The statements that GAMS would compile, each on its line, with no comment or directive."""
    return _Preprocessor(text, path).run()


class _Preprocessor:
    def __init__(self, text: str, path: StrPath) -> None:
        self._text, self._path = text, path
        self._at = 0  # the offset of the current line
        self._values = dict.fromkeys(_USER_STRINGS, "")
        self._last_column: int | None = None
        self._awaited: list[str] = []  # the words of the directive that ends a skipped stretch
        self._jumped_at = 0
        self._has_exited = self._has_solved = False

    def run(self) -> str:
        lines = []
        for line in self._text.split("\n"):
            lines.append(self._statements(line))
            self._has_solved |= bool(_SOLVE.search(lines[-1]))
            self._at += len(line) + 1
            if self._has_exited:
                break
        if self._awaited[:1] == ["label"]:
            self._at = self._jumped_at
            raise self._error(f"no $label {shown(self._awaited[1])} follows this $goto")
        return "\n".join(lines)

    def _statements(self, line: str) -> str:
        """What a line leaves for the compiler."""
        if self._awaited:
            words = line.lower().replace("$", " ").split()
            if _DIRECTIVE.match(line) and words[: len(self._awaited)] == self._awaited:
                self._awaited = []
            return ""
        if line.startswith("*"):
            return ""
        if self._last_column is not None and line[self._last_column :].strip():
            raise self._error(f"this line is longer than $maxCol {self._last_column} allows")
        line = _REFERENCE.sub(lambda use: self._values.get(use[1].lower(), use[0]), line)
        rest = line
        while directive := _DIRECTIVE.match(rest):
            if len(rest) > _LONGEST_DIRECTIVE:
                raise self._error(f"a directive may have {_LONGEST_DIRECTIVE:,} characters")
            rest = self._obey(directive)
        return rest and rest.rjust(len(line))

    def _obey(self, directive: re.Match[str]) -> str:
        """Carry out one directive, and return what is still to be read on its line."""
        line, word = directive.string, directive[1].lower()
        argument = line[directive.end() :].strip()
        if switch := _SWITCH.match(line, directive.start(1)):
            rest = line[switch.end() :].strip()
            return rest and f"${rest}"
        if word in ("if", "ifi") and (condition := _CONDITION.match(line, directive.end())):
            return line[condition.end() :] if self._holds(condition, word == "ifi") else ""
        if word in ("set", "setglobal", "setlocal") and argument:
            self._set(*argument.split(maxsplit=1))
        elif word == "ontext":
            self._awaited = ["offtext"]
        elif word == "goto" and len(argument.split()) == 1:
            self._awaited, self._jumped_at = ["label", argument.lower()], self._at
        elif word == "maxcol" and re.fullmatch("[0-9]{1,9}", argument):
            self._last_column = int(argument)
        elif word == "exit":
            self._has_exited = True
        elif self._has_solved:
            if word.endswith("include") and argument:
                self._check_report(_unquoted(re.findall(f"{_TEXT}|.", argument)[0]))
        elif word != "label" and not _OUTPUT.fullmatch(word):
            raise self._error(f"the directive {shown(line.strip())} is not supported")
        return ""

    def _check_report(self, name: str) -> None:
        """Raise if a file beside this one, included after Solve, may do more than report."""
        for path in Path(self._path).parent.iterdir():
            is_meant = path.name in (name, f"{name}.gms") and path.is_file()
            if is_meant and _BEARS_ON_PROBLEM.search(read_text(path)):
                raise self._error(f"{shown(name)} may change the problem; paste its text here")

    def _holds(self, condition: re.Match[str], ignores_case: bool) -> bool:
        is_true = True  # every version is old enough
        if condition["name"]:
            is_true = condition["name"].lower() in self._values
        elif condition["left"]:
            left, right = _unquoted(condition["left"]), _unquoted(condition["right"])
            unknown = re.search(r"%\w+\.\w+%", f"{left} {right}")
            if unknown and not self._has_solved:
                raise self._error(f"only a run of GAMS knows the value of {shown(unknown[0])}")
            is_true = left.lower() == right.lower() if ignores_case else left == right
        return is_true != bool(condition["negated"])

    def _set(self, name: str, value: str = "") -> None:
        if not re.fullmatch(r"\w+", name):
            raise self._error(f"expected a name and then its value, but found {shown(name)}")
        if len(value) > _LONGEST_VALUE:
            raise self._error(f"the value of {shown(name)} passes {_LONGEST_VALUE} characters")
        self._values[name.lower()] = _unquoted(value)

    def _error(self, cause: str) -> InputError:
        return InputError(located(self._text, self._path, self._at, cause))


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(r"'[^']*'|\"[^\"]*\"", text) else text
