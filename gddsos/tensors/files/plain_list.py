"""Edge lists that leave nothing to decide, read with array operations.

Large files are written by programs: one separator, no quotes, and labels that are all integers or
all words. Anything else, and any fault, is left to `edge_list`, which reads line by line.
"""

import re
import string
from dataclasses import replace

import numpy as np

from gddsos._arrays import Ints, row_keys
from gddsos.errors import InputError
from gddsos.tensors.edges import Hypergraph, from_integers, has_repeat, numbered
from gddsos.tensors.files.labels import COLUMN, WEIGHT
from gddsos.tensors.files.table import read_weights

_COMMENTS = re.compile(r"(?:(?:#|%(?!%))[^\n\0\ufffd]*\n|\n)*")
_DIGITS = string.digits.encode()
_IN_FIELDS = _DIGITS + string.ascii_letters.encode() + b"_.-"
_WORD = re.compile(r"[A-Za-z_].*")
_MOST_DIGITS = 18  # of an integer that is sure to fit in 64 bits
_WIDEST = 64  # characters in a field: each takes the time of the widest
_TITLE_ROWS = 4  # in which `edge_list` looks for a header


def read_plain_list(text: str) -> Hypergraph | None:
    """What `read_edge_list` gives, or None if the text is not plain."""
    comments = _COMMENTS.match(text)
    body = text[comments.end() if comments else 0 :].rstrip("\n")
    if not body.isascii() or (body := _with_spaces(body)) == "":
        return None
    first, _, rest = body.partition("\n")
    header = first.split()
    has_weights = bool(header and WEIGHT.fullmatch(header[-1]))
    names = header[:-1] if has_weights else header
    if len(names) > 1 and all(map(COLUMN.fullmatch, names)):
        graph = _edges(rest, has_weights)
        if graph and not any(map(_is_heading, _words(graph))):
            sizes = graph.sizes
            fits = min(sizes) <= len(names) and (max(sizes) >= len(names) or not has_weights)
            return graph if fits else None
    graph = _edges(body, has_weights=False)
    return None if graph is None or _may_have_title(graph, body) else graph


def _with_spaces(body: str) -> str:
    """The text with one space between fields; empty unless it has just one kind of separator."""
    body = body.replace(", ", ",") if "," in body else body
    marks = set(body.encode().translate(None, _IN_FIELDS + b"\n").decode())
    if len(marks) != 1 or not marks <= set(" \t,;"):
        return ""
    (mark,) = marks
    return body.replace(" \n", "\n").rstrip(" ") if mark == " " else body.replace(mark, " ")


def _edges(body: str, has_weights: bool) -> Hypergraph | None:
    raw = f"{body}\n".encode()
    data = np.frombuffer(raw, np.uint8)
    ends = np.flatnonzero(data <= ord(" "))  # of the fields
    starts, last = np.r_[0, ends[:-1] + 1], np.flatnonzero(data[ends] == ord("\n"))
    sizes, widest = np.diff(last, prepend=-1) - has_weights, (ends - starts).max()
    if (starts == ends).any() or not sizes.all() or widest > _WIDEST:
        return None
    is_node = np.ones(len(ends), dtype=bool)
    is_node[last] = not has_weights
    graph: Hypergraph | None
    if widest <= _MOST_DIGITS and not raw.translate(None, _DIGITS + b" \n"):
        graph = from_integers(np.fromstring(body, np.int64, sep=" ")[is_node], sizes)
    else:
        graph = _labelled(*_distinct(raw, starts[is_node], ends[is_node]), sizes)
    if graph is None or has_repeat(graph):
        return None
    if not has_weights:
        return graph
    tokens, places = _distinct(raw, starts[last], ends[last])
    try:
        return replace(graph, _weights=read_weights(tokens, str)[places])
    except InputError:
        return None


def _distinct(raw: bytes, starts: Ints, ends: Ints) -> tuple[list[str], Ints]:
    """The distinct fields in order, and the place of each field among them."""
    # In an alphabet of just the characters that occur, short fields make small numbers.
    alphabet = bytes([0, *(code for code in sorted(_IN_FIELDS) if code in raw)])
    digits = raw.translate(bytes.maketrans(alphabet, bytes(range(len(alphabet)))))
    widths = (ends - starts).astype(np.uint8)
    padded = np.frombuffer(digits + bytes(_WIDEST), np.uint8)
    columns = np.array([padded[k:].take(starts) * (widths > k) for k in range(widths.max())])
    keys, places = numbered(row_keys(columns.T))
    examples = np.empty(len(keys), dtype=np.intp)
    examples[places] = np.arange(len(places))
    spans = zip(starts[examples].tolist(), ends[examples].tolist(), strict=True)
    return [raw[start:end].decode() for start, end in spans], places


def _labelled(labels: list[str], members: Ints, sizes: Ints) -> Hypergraph | None:
    if all(label.isdigit() and len(label) <= _MOST_DIGITS for label in labels):
        return from_integers(np.array(list(map(int, labels)))[members], sizes)
    if all(map(_WORD.match, labels)):
        return Hypergraph(members, sizes, labels)
    return None


def _words(graph: Hypergraph) -> list[str]:
    return [label for label in graph.nodes if isinstance(label, str)]


def _is_heading(label: str) -> bool:
    return bool(COLUMN.fullmatch(label) or WEIGHT.fullmatch(label))


def _may_have_title(graph: Hypergraph, body: str) -> bool:
    """Whether a first row may be taken for a header. Nodes such as node7 further down say no."""
    if not _words(graph):
        return False
    *rows, below = body.split("\n", _TITLE_ROWS)
    labels = " ".join(rows).split()
    if len(rows) < _TITLE_ROWS or any(map(WEIGHT.fullmatch, labels)):
        return True
    last = below.rpartition("\n")[2].split()
    return any(map(COLUMN.fullmatch, labels)) and not any(map(COLUMN.fullmatch, last))
