"""Edge lists that leave nothing to decide, read with array operations.

Large files are written by programs: one separator, no quotes, and labels that are all integers or
all words. Anything else, and any fault, is left to `edge_list`, which reads line by line.
"""

import re
import string
import unicodedata
from dataclasses import replace

import numpy as np

from gddsos._arrays import Ints
from gddsos.tensors.edges import Hypergraph, from_integers, has_repeat
from gddsos.tensors.files.fields import WIDEST, Fields
from gddsos.tensors.files.labels import COLUMN, PERHAPS_WEIGHT, TITLE_ROWS, WEIGHT

_COMMENTS = re.compile(r"(?:(?:#|%(?!%))[^\n\0\ufffd]*\n|\n)*")
_IN_FIELDS = (string.digits + string.ascii_letters + "_.+-:/@").encode() + bytes(range(128, 256))
_WORD = re.compile(r"[^\W\d][\w.+:/@-]*")  # is no number, and has no kind of space


def read_plain_list(text: str) -> Hypergraph | None:
    """What `read_edge_list` gives, or None if the text is not plain."""
    comments = _COMMENTS.match(text)
    body = _with_spaces(text[comments.end() if comments else 0 :].rstrip("\n").encode())
    if body is None:
        return None
    first, _, rest = body.partition(b"\n")
    header = first.decode().split(" ")
    if _are_words(header) and (graph := _below_header(header, rest)):
        return graph
    graph = _edges(body, has_weights=False)
    return None if graph is None or _may_have_title(graph, body) else graph


def _with_spaces(body: bytes) -> bytes | None:
    """The text with spaces between its fields, if it has just one kind of separator."""
    if b"," in body and b" " in body:
        body = body.replace(b", ", b",")
    marks = body.translate(None, _IN_FIELDS + b"\n")
    mark = marks[:1]
    if mark not in (b" ", b"\t", b",", b";") or marks.count(mark) < len(marks):
        return None
    if body.find(mark, body.find(b"\n") + 1) < 0:  # a title may hold any punctuation
        return None
    return body.replace(b" \n", b"\n").rstrip(b" ") if mark == b" " else body.replace(mark, b" ")


def _below_header(header: list[str], rest: bytes) -> Hypergraph | None:
    """The edges, if these words are surely a header of nodes and then perhaps weights."""
    has_weights = bool(WEIGHT.fullmatch(header[-1]))
    names = header[:-1] if has_weights else header
    if len(names) < 2 or any(map(WEIGHT.fullmatch, names)):
        return None
    if all(map(COLUMN.fullmatch, names)):
        graph = _edges(rest, has_weights)
        if graph is None or min(graph.sizes) > len(names):
            return None
        if has_weights:
            return graph if max(graph.sizes) >= len(names) else None
        words = map(str, graph.nodes) if _has_words(graph) else ()
        return None if any(map(COLUMN.fullmatch, words)) else graph
    if any(map(COLUMN.fullmatch, names)) or header[-1].lower() in PERHAPS_WEIGHT:
        return None
    return _edges(rest, has_weights) if has_weights or rest[:1].isdigit() else None


def _edges(body: bytes, has_weights: bool) -> Hypergraph | None:
    data = body + b"\n" + bytes(WIDEST)
    codes = np.frombuffer(data, np.uint8, len(body) + 1)
    ends = np.flatnonzero(codes <= ord(" "))
    starts = np.append(0, ends[:-1] + 1)
    fields, is_last = Fields(data, starts, ends - starts), codes[ends] == ord("\n")
    sizes = np.diff(np.flatnonzero(is_last), prepend=-1) - has_weights
    if not (fields.widths.all() and sizes.all()) or fields.widths.max() > WIDEST:
        return None
    graph = _labelled(fields[~is_last] if has_weights else fields, sizes)
    if graph is None or has_repeat(graph):
        return None
    if not has_weights:
        return graph
    weights = fields[is_last].decimals()
    if weights is None or weights.floats.min() < 0:
        return None
    return replace(graph, _weights=weights)


def _labelled(fields: Fields, sizes: Ints) -> Hypergraph | None:
    if (integers := fields.integers()) is not None:
        return from_integers(integers, sizes)
    labels, members = fields.distinct()
    return Hypergraph(members, sizes, labels) if _are_words(labels) else None


def _are_words(labels: list[str]) -> bool:
    """Whether each is a word in its usual Unicode form, so that no two are one name."""
    return all(map(_WORD.fullmatch, labels)) and unicodedata.is_normalized("NFC", " ".join(labels))


def _has_words(graph: Hypergraph) -> bool:
    return isinstance(graph.nodes[0], str)


def _may_have_title(graph: Hypergraph, body: bytes) -> bool:
    """Whether a first row may be taken for a header. Nodes such as node7 further down say no."""
    if not _has_words(graph):
        return False
    *rows, below = body.split(b"\n", TITLE_ROWS)
    labels = b" ".join(rows).decode().split()
    if len(rows) < TITLE_ROWS or any(map(WEIGHT.fullmatch, labels)):
        return True
    last = below.rpartition(b"\n")[2].decode().split()
    return any(map(COLUMN.fullmatch, labels)) and not any(map(COLUMN.fullmatch, last))
