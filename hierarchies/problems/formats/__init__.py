"""Problem files. The ending of a file's name chooses its format."""

from gddsos._files import StrPath, atomic_writer, read_text, suffix
from gddsos.errors import InputError
from hierarchies.problems.data import ProblemData
from hierarchies.problems.formats import gams, lp, mps, nl, pip, poema, poema_writer

_READERS = {
    ".pip": pip.parse,
    ".lp": lp.parse,
    ".mps": mps.parse,
    ".nl": nl.parse,
    ".gms": gams.parse,
    ".json": poema.parse,
}
_WRITERS = {".pip": pip.lines, ".json": poema_writer.lines}


def read(path: StrPath) -> ProblemData:
    """The problem in a file, as plain data."""
    parse = _READERS.get(_ending(path))
    if parse is None:
        raise InputError(
            f"{path}: the name of a problem file must end in .pip (PIP), .lp, .mps, .nl (AMPL), "
            ".gms (GAMS scalar) or .json (POEMA), with or without .gz"
        )
    return parse(read_text(path), path)


def write(problem: ProblemData, path: StrPath) -> None:
    """Save a problem exactly as PIP (`.pip`) or POEMA (`.json`), or leave `path` as it was."""
    lines = _WRITERS.get(_ending(path))
    if lines is None:
        raise InputError(f"cannot write {path}: the name must end in .pip (PIP) or .json (POEMA)")
    with atomic_writer(path) as stream:
        stream.writelines(f"{line}\n" for line in lines(problem))


def _ending(path: StrPath) -> str:
    try:
        return suffix(path)
    except TypeError:
        raise InputError(f"expected the name of a file, not {type(path).__name__}") from None
