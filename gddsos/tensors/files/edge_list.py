"""Hypergraphs from text with one edge a line, as spreadsheets and NetworkX write it."""

import ast
import re
from decimal import Decimal
from itertools import chain
from typing import Any

from gddsos._files import StrPath, suffix
from gddsos.errors import InputError
from gddsos.tensors.edges import Hypergraph, as_hypergraph
from gddsos.tensors.files.labels import COLUMN, PERHAPS_WEIGHT, TITLE_ROWS, WEIGHT, Spellings
from gddsos.tensors.files.plain_list import read_plain_list
from gddsos.tensors.files.table import TextTable, is_number, read_weights
from gddsos.tensors.values import Values

_INTEGER = re.compile(r"[-+]?\d{1,30}(\.\d{0,30})?([eE][-+]\d\d?)?")
_FRACTIONAL = re.compile(r"-?\d*[.,]\d+([eE].*)?|\d+[eE]-\d+|\d+/\d+")
_FLOAT = re.compile(r"[-+]?\d+(\.\d*|(\.\d*)?[eE][-+]\d+)")
_MISSING = re.compile(r"nan|-?inf|n/?a|null|none|#.*[!?]|#n/a", re.IGNORECASE)
_ATTRIBUTES = re.compile(r'[ \t,;]"?(\{(?:[^:]*:.*)?\})"?(?:[ \t]+#.*)?\s*$')
_ASK = "name it 'weight' in a header such as 'node1 node2 weight', or else name it as a node there"

_NODE_WORD = r"(node|vertex|source|target|from|src|dst)\w*|to(_?node\w*)?|[uvijk]\d*"

# Lines that would pass for a comment, a title or an edge, and change what the others mean.
_DECLARATIONS = {
    r"% *(asym|bip)\b|# *directed graph\b": (
        "declares a directed or bipartite graph; delete it to read each line as an undirected edge"
    ),
    r"% *sym +(?!unweighted)\w*(weighted|positive|signed)\b": (
        "declares weights; replace it by a header: node1 node2 weight"
    ),
    rf"[#%] *(({_NODE_WORD})[ \t,;]+){{2,}}weights?\b": (
        "names a column of weights in a comment; remove the comment sign"
    ),
    r"\*(vertices|edges|arcs)\b": "is of the Pajek format, which is not read",
    r"p +(edge|col|sp|tw|hs) +\d+ +\d+": "is of the DIMACS format, which is not read",
}
_HEAD = 10_000  # the characters in which a declaration is sought


def read_edge_list(path: StrPath, text: str) -> Hypergraph:
    """The edges, with the weights of a column or of NetworkX's dictionaries."""
    _refuse_other_formats(path, text)
    return read_plain_list(text) or _read_by_line(path, text)


def _read_by_line(path: StrPath, text: str) -> Hypergraph:
    text, attributes = _without_attributes(text)
    table = TextTable.parse(path, text)
    skipped = _header_length(table)
    header = table.rows[skipped - 1] if skipped else []
    header = ["weight" if WEIGHT.fullmatch(name) else name.lower() for name in header]
    if header.count("weight") > 1:
        raise table.error(skipped - 1, "two columns are named as weights")
    table = table.after(skipped)
    edges: list[Any]
    weights: Values | None
    if attributes.keys() & table.lines:
        edges, weights = table.rows, _attribute_weights(table, attributes)
    else:
        edges, weights = _columns(table, header)
    if weights is None and len(_node_columns(header)) < 2:
        _refuse_unnamed_weights(table, header)
    return as_hypergraph(_labelled(table, edges, text.isascii()), weights)


def _refuse_other_formats(path: StrPath, text: str) -> None:
    if suffix(path) == ".hgr":
        raise InputError(f"{path}: the hMETIS format is not read; its first line is no edge")
    for pattern, meaning in _DECLARATIONS.items():
        if found := re.search(f"^(?:{pattern})", text[:_HEAD], re.IGNORECASE | re.MULTILINE):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{path}:{line}: this line {meaning}")


def _without_attributes(text: str) -> tuple[str, dict[int, str]]:
    """The text without the dictionaries that end its lines, and those by line number."""
    if "{" not in text:
        return text, {}
    lines, attributes = text.split("\n"), {}
    for k, line in enumerate(lines):
        if found := _ATTRIBUTES.search(line):
            lines[k], attributes[k + 1] = line[: found.start()], found[1]
    return "\n".join(lines), attributes


def _attribute_weights(table: TextTable, attributes: dict[int, str]) -> Values:
    """The `weight` of each row's dictionary, which is 1 by default."""
    tokens = []
    for k, (row, line) in enumerate(zip(table.rows, table.lines, strict=True)):
        if len(row) != 2:
            raise table.error(
                k, f"NetworkX lists two nodes a line, not {len(row)}; quote names with separators"
            )
        source = attributes.get(line, "{}")
        try:
            tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            tree = None
        if not isinstance(tree, ast.Dict):
            raise table.error(k, f"{source:.40} is not a dictionary of attributes")
        token = "1"
        for key, value in zip(tree.keys, tree.values, strict=True):
            if isinstance(key, ast.Constant) and key.value == "weight":
                token = ast.get_source_segment(source, value) or ""
        tokens.append(re.sub(r"^np\.\w+\((.*)\)$", r"\1", token))  # as NumPy prints its numbers
    return read_weights(tokens, table.where)


def _header_length(table: TextTable) -> int:
    """The rows before the edges: up to one that names the columns, or text above all numbers."""
    for k, row in enumerate(table.rows[:TITLE_ROWS]):
        below = chain.from_iterable(table.rows[k + 1 :])
        names_nodes = len(_node_columns(row)) > 1 and not any(map(COLUMN.fullmatch, below))
        if names_nodes or any(map(WEIGHT.fullmatch, row)):
            return k + 1
        if 2 * sum(map(is_number, row)) >= len(row):
            numbers = chain.from_iterable(table.rows[k:])
            return k if k and all(map(is_number, numbers)) else 0
    return 0


def _node_columns(header: list[str]) -> list[int]:
    return [k for k, name in enumerate(header) if COLUMN.fullmatch(name)]


def _columns(table: TextTable, header: list[str]) -> tuple[list[Any], Values | None]:
    """The edges and their weights. Rows may differ in length unless other columns follow nodes."""
    place = header.index("weight") if "weight" in header else None
    others = [k for k in range(len(header)) if k != place]
    nodes = _node_columns(header) if len(_node_columns(header)) > 1 else others
    if place is not None:
        table.check_filled(header, place)
    if nodes == others and place in (None, len(nodes)):
        if len(_node_columns(header)) > 1 and table.rows:
            _check_some_row_fits(table, header, has_weights=place is not None)
        if place is None:
            return table.rows, None
        weights = read_weights([row[-1] for row in table.rows], table.where)
        return [row[:-1] for row in table.rows], weights
    for k, row in enumerate(table.rows):
        if not max(*nodes, place or 0) < len(row) <= len(header):
            raise table.error(k, f"the header has {len(header)} columns, but this row {len(row)}")
        if ("type", "directed") in zip(header, map(str.lower, row), strict=False):
            raise table.error(k, "this edge is directed, and these tensors are symmetric")
    edges = [[row[k] for k in nodes] for row in table.rows]
    if place is None:
        return edges, None
    return edges, read_weights([row[place] for row in table.rows], table.where)


def _check_some_row_fits(table: TextTable, header: list[str], has_weights: bool) -> None:
    """Refuse a column that every row lacks, if it is the weights, or that the header lacks."""
    lengths = set(map(len, table.rows))
    if min(lengths) > len(header) or (has_weights and max(lengths) < len(header)):
        found = len(table.rows[0])
        raise table.error(0, f"the header has {len(header)} columns, but this row {found}")


def _refuse_unnamed_weights(table: TextTable, header: list[str]) -> None:
    """Ask about a last column whose numbers are written unlike the nodes before them."""
    rows = table.rows
    if not rows:
        return
    if header and header[-1] in PERHAPS_WEIGHT:
        raise table.error(0, f"the column {header[-1]!r} looks like a weight; {_ASK}")
    last = [row[-1] for row in rows]
    ends, before = set(last), {label for row in rows for label in row[:-1]}
    lengths = set(map(len, rows))
    fractions = set(filter(_is_fractional, ends))
    floats = set(filter(_FLOAT.fullmatch, ends))
    suspects = set() if not fractions or any(map(_is_fractional, before)) else fractions
    if min(lengths) > 2:
        # In a padded table of integers, pandas writes just the incomplete columns as floats.
        if (len(lengths) == 1 or floats == ends) and not any(map(_FLOAT.fullmatch, before)):
            suspects |= floats
        if all(map(is_number, ends)) and not any(map(is_number, before)):
            suspects |= ends
    for k, end in enumerate(last):
        if end in suspects:
            raise table.error(k, f"{end} looks like a weight; {_ASK}")


def _labelled(table: TextTable, edges: list[Any], is_ascii: bool) -> list[Any]:
    """The edges with integers for labels if all are such, and else with one spelling a name."""
    labels = set(chain.from_iterable(edges))
    integers = {label: value for label in labels if (value := _integer(label)) is not None}
    others = labels - integers.keys()
    if not others:
        edges = [[integers[label] for label in edge] for edge in edges]
    elif not is_ascii:
        spelled = Spellings()
        edges = [list(map(spelled, edge)) for edge in edges]
    missing = bool(integers) and all(map(_MISSING.fullmatch, others))
    for k, edge in enumerate(edges):
        if len(set(edge)) < len(edge):
            raise table.error(
                k,
                "this edge has a node twice; a column of weights needs the header 'weight', "
                "and a tensor file the suffix .tns",
            )
        if missing and (marks := others.intersection(edge)):
            raise table.error(k, f"{min(marks)} stands for a missing node; delete it")
    return edges


def _is_fractional(label: str) -> bool:
    return bool(_FRACTIONAL.fullmatch(label)) and _integer(label) is None


def _integer(label: str) -> int | None:
    """The value of `7`, or of `7.0` and `7.0e+00` as arrays of floats are saved."""
    if not _INTEGER.fullmatch(label):
        return None
    value = Decimal(label)
    return int(value) if value == int(value) else None
