"""Hypergraphs and simplicial complexes in the Hypergraph Interchange Format."""

import json
import re
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

from gddsos._files import StrPath
from gddsos.errors import InputError, TooLargeError
from gddsos.tensors.edges import Hypergraph, as_hypergraph
from gddsos.tensors.files.labels import WEIGHT, Spellings
from gddsos.tensors.files.table import read_weights
from gddsos.tensors.values import Values

MAX_FACES = 5 * 10**6  # each is a Python set, so that this many take some gigabytes

_READ_KEYS = {"network-type", "incidences", "nodes", "edges", "node", "edge", "weight", "attrs"}
_NAMES = {"incidences": ("edge", "node"), "nodes": ("node",), "edges": ("edge",)}

Members = dict[Hashable, dict[Hashable, None]]  # the nodes of each edge, in order


class _Decimal(str):
    """The text of a JSON number with a fraction or an exponent, kept so as to stay exact."""


def read_hif(path: StrPath, text: str) -> Hypergraph:
    """The edges with their weights; for a simplicial complex, their faces too."""
    document, spelled = _document(path, text), Spellings()
    declared = [spelled(item["node"]) for item in _records(path, document, "nodes")]
    members: Members = {}
    kind = _network_type(path, document)
    for k, item in enumerate(_records(path, document, "incidences")):
        if kind is None and item.get("direction") is not None:
            raise InputError(
                f'{path}: incidences[{k}] has a "direction", so the hypergraph is directed, '
                "and these tensors are symmetric"
            )
        members.setdefault(spelled(item["edge"]), {})[spelled(item["node"])] = None
    given: dict[Hashable, str] = {}
    for item in _records(path, document, "edges"):
        weight = item.get("weight")
        if weight is None and isinstance(item.get("attrs"), dict):
            weight = item["attrs"].get("weight")
        if weight is None and (alike := [key for key in item if _is_like_weight(key)]):
            raise InputError(f'{path}: HIF has no key {alike[0]!r}; write "weight"')
        if weight is not None:
            token = str(weight).replace("\n", " ")
            if given.setdefault(spelled(item["edge"]), token) != token:
                raise InputError(f"{path}: the edge {item['edge']!r} has two different weights")
    if kind == "asc":
        members = _with_faces(path, members, given)
    graph = as_hypergraph(members, nodes=as_hypergraph([declared, *members.values()]).nodes)
    return replace(graph, _weights=_weights(path, list(members), given)) if given else graph


def _document(path: StrPath, text: str) -> dict[str, Any]:
    try:
        document = json.loads(text, parse_float=_Decimal, object_pairs_hook=partial(_object, path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}:{error.colno}: not JSON: {error.msg}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{path}: the JSON is nested too deeply, or has a huge number") from None
    if not isinstance(document, dict) or "incidences" not in document:
        raise InputError(f'{path}: not a HIF file: it has no "incidences"')
    return document


def _network_type(path: StrPath, document: dict[str, Any]) -> str | None:
    """The type in lower case, if the file states it under HIF's key or a similar one."""
    kind = None
    for key, value in document.items():
        if re.fullmatch("(is.?)?directed", key, re.IGNORECASE) and value is True:
            kind = "directed"
        elif re.fullmatch("network.?type", key, re.IGNORECASE) and isinstance(value, str):
            kind = value.strip().lower()
        if kind and kind.startswith("di"):
            raise InputError(f"{path}: the hypergraph is directed, and these tensors are symmetric")
    return kind


def _is_like_weight(key: str) -> bool:
    return key != "weight" and bool(WEIGHT.fullmatch(key))


def _object(path: StrPath, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in _READ_KEYS and key in result and result[key] != value:
            raise InputError(f"{path}: an object gives the key {key!r} two values")
        result[key] = value
    return result


def _records(path: StrPath, document: dict[str, Any], section: str) -> list[dict[str, Any]]:
    items = document.get(section, [])
    if not isinstance(items, list):
        raise InputError(f'{path}: "{section}" must be a list')
    for k, item in enumerate(items):
        for key in _NAMES[section]:
            label = item.get(key) if isinstance(item, dict) else None
            if type(label) not in (str, int):
                raise InputError(f'{path}: {section}[{k}] needs "{key}", a string or an integer')
            if "\ufffd" in str(label):
                raise InputError(f"{path}: {section}[{k}] is not UTF-8; save the file as UTF-8")
    return items


def _with_faces(path: StrPath, members: Members, given: dict[Hashable, str]) -> Members:
    """Each listed simplex once, and then its unlisted faces of two or more nodes."""
    names: dict[frozenset[Hashable], Hashable] = {}
    for name, nodes in members.items():
        first = names.setdefault(frozenset(nodes), name)
        if given.get(first, "1") != given.get(name, "1"):
            raise InputError(f"{path}: {first!r} and {name!r} are one simplex with two weights")
    closed = {name: members[name] for name in names.values()}
    too_large = TooLargeError(f"{path}: the simplicial complex has over {MAX_FACES:,} faces")
    if 2 ** max(map(len, names), default=0) > MAX_FACES:
        raise too_large
    pending = list(closed.values())
    while pending:
        nodes = pending.pop()
        for face in combinations(nodes, max(len(nodes) - 1, 2)):
            if (key := frozenset(face)) not in names:
                names[key], closed[key] = key, dict.fromkeys(face)
                pending.append(closed[key])
        if len(closed) > MAX_FACES:
            raise too_large
    return closed


def _weights(path: StrPath, names: list[Hashable], given: dict[Hashable, str]) -> Values:
    tokens = [given.get(name, "1") for name in names]
    return read_weights(tokens, lambda k: f"{path}: edge {names[k]!r}")
